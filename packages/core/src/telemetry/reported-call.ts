// What telemetry needs to know of a call. The pipeline's record of a call is one of these.
import type { Span, Tracer } from '@opentelemetry/api';
import type { Circumstances } from '../cancellation/verdict.js';
import type { Secrets } from '../capture/secrets.js';
import type { Level } from '../contract/types.js';
import type { CallLog } from './logs/call-log.js';

/** What is the same for every call of one function. */
export interface ReportedFunction {
  readonly name: string;
  /** The message of the commonest log line. */
  readonly returned: string;
  readonly secrets: Secrets;
  readonly log: CallLog;
}

export interface ReportedCall extends Circumstances {
  readonly plan: ReportedFunction & Circumstances['plan'];
  readonly serial: number;
  /** The last serial given out before the call first returned: those up to it ran inside it. */
  readonly lastNested: number | undefined;
  readonly tracer: Tracer | undefined;
  readonly span: Span | undefined;
  /** For the outcome line. */
  readonly level: Level | undefined;
  readonly fields: Record<string, unknown> | undefined;
  waitMs: number;
}

let serials = 0;

/** Numbers calls and blocks in the order in which they begin. */
export function nextSerial(): number {
  return ++serials;
}

export function lastSerial(): number {
  return serials;
}
