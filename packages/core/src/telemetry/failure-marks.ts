// Remembers which errors have been reported, so that one passing up through several decorated
// calls gives one stack and one error line. Nothing is written to the error, and no async context
// is needed, so this works without an SDK too.
import { isObject } from '../contract/inspect.js';
import type { CallRecord } from './call-record.js';

export interface FailureMark {
  /** The call that reported the error first. */
  readonly serial: number;
  readonly name: string;
  readonly traceId: string | undefined;
  logged: boolean;
  recorded: boolean;
}

/** Who is failing: a call, or a block inside one. */
export type Reporter = Pick<CallRecord, 'serial' | 'lastNested' | 'span'>;

const marks = new WeakMap<object, FailureMark>();
/** Of thrown primitives, only the latest is remembered. */
let primitive: { value: unknown; mark: FailureMark } | undefined;

/** The mark that a call inside `reporter` left on this error, if there is one. */
export function innerMark(
  error: unknown,
  reporter: Reporter,
  name: string,
): FailureMark | undefined {
  const mark = isObject(error)
    ? marks.get(error)
    : primitive && Object.is(primitive.value, error)
      ? primitive.mark
      : undefined;
  // A call that began earlier is no inner one: the same object is being thrown anew.
  if (!mark || mark.serial <= reporter.serial) return undefined;
  if (mark.serial <= (reporter.lastNested ?? Infinity)) return mark;
  // One that began later is inner or merely concurrent. The trace tells; without one, a call of
  // the same function is taken for concurrent, as a repeated line is better than a lost one.
  const traceId = reporter.span?.spanContext().traceId;
  const isInner = traceId && mark.traceId ? traceId === mark.traceId : name !== mark.name;
  return isInner ? mark : undefined;
}

export function markFailure(error: unknown, reporter: Reporter, name: string): FailureMark {
  const inner = innerMark(error, reporter, name);
  if (inner) return inner;
  const traceId = reporter.span?.spanContext().traceId;
  const mark = { serial: reporter.serial, name, traceId, logged: false, recorded: false };
  if (isObject(error)) marks.set(error, mark);
  else primitive = { value: error, mark };
  return mark;
}
