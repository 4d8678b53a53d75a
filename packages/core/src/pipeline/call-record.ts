import type { Context, Span, Tracer } from '@opentelemetry/api';
import type { AnyFunction, Level } from '../contract.js';
import type { Plan } from './plan.js';

let serials = 0;

/** Numbers calls and blocks in the order in which they begin. */
export function nextSerial(): number {
  return ++serials;
}

export function lastSerial(): number {
  return serials;
}

/** The state of one call, shared by all of its layers. */
export class CallRecord {
  readonly serial: number = nextSerial();
  /** The last serial given out before the call first returned: those up to it ran inside it. */
  lastNested: number | undefined;
  tracer: Tracer | undefined;
  span: Span | undefined;
  context: Context | undefined;
  /** For the outcome line. */
  level: Level | undefined;
  fields: Record<string, unknown> | undefined;
  waitMs = 0;
  /** What a policy's `signal` option gave. */
  signal: AbortSignal | undefined;

  constructor(
    readonly plan: Plan,
    readonly fn: AnyFunction,
    /** What the function gets as `this`. */
    readonly receiver: unknown,
    /** What options get as `this`. For an arrow-function field it is the instance. */
    readonly self: unknown,
    readonly newTarget: AnyFunction | undefined,
  ) {}

  /** A copy that keeps none of the caller's objects alive. */
  detached(): CallRecord {
    const copy = new CallRecord(
      this.plan,
      Function.prototype as AnyFunction,
      undefined,
      undefined,
      undefined,
    );
    const { tracer, span, level, fields, waitMs } = this;
    return Object.assign(copy, { tracer, span, level, fields, waitMs });
  }
}
