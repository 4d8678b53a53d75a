// Remembers which errors have been reported, so that one passing up through several decorated
// calls produces one stack and one error line. Nothing is written to the error, and no async context
// is needed, so this works without an SDK too.

import type { Span } from '@opentelemetry/api';
import { ErrorMap } from '../contract/errors.js';
import type { CallRecord } from './call-record.js';

interface FailureMark {
  /** The call that reported the error first. */
  readonly serial: number;
  readonly name: string;
  readonly traceId: string | undefined;
  logged: boolean;
  recorded: boolean;
}

/** Who is failing: a call, or a block inside one. */
type Reporter = Pick<CallRecord, 'serial' | 'lastNested' | 'span'>;

const marks = new ErrorMap<FailureMark>();

/** The mark that a call inside `reporter` left on this error, if there is one. */
export function innerMark(
  error: unknown,
  reporter: Reporter,
  name: string,
): FailureMark | undefined {
  const mark = marks.get(error);
  // If the marking call began earlier, it is not nested in this one: the object was thrown again.
  if (!mark || mark.serial <= reporter.serial) return undefined;
  if (mark.serial <= (reporter.lastNested ?? Infinity)) return mark;
  // A call that began later is nested or just concurrent, and the trace id tells which. Without
  // one, a call of the same function counts as concurrent: a repeated line beats a lost one.
  const traceId = reporter.span?.spanContext().traceId;
  const isInner = traceId && mark.traceId ? traceId === mark.traceId : name !== mark.name;
  return isInner ? mark : undefined;
}

export function markFailure(error: unknown, reporter: Reporter, name: string): FailureMark {
  const inner = innerMark(error, reporter, name);
  if (inner) return inner;
  const traceId = reporter.span?.spanContext().traceId;
  const mark = { serial: reporter.serial, name, traceId, logged: false, recorded: false };
  marks.set(error, mark);
  return mark;
}

/** Whether a span in the same trace has this error's stack. */
export function isRecordedInTrace(error: unknown, span: Span): boolean {
  const mark = marks.get(error);
  return mark?.recorded === true && mark.traceId === span.spanContext().traceId;
}
