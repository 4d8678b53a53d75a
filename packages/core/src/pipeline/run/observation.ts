import { performance } from 'node:perf_hooks';
import { judge } from '../../cancellation/verdict.js';
import { currentClock } from '../../contract/clock.js';
import { errorTypeOf } from '../../contract/inspect.js';
import type { Outcome, Step } from '../../contract/types.js';
import type { CallRecord } from '../../telemetry/call-record.js';
import { warnOnce } from '../../telemetry/faults.js';
import { logs, reportOutcome, roundMs } from '../../telemetry/outcome.js';
import { endSpan } from '../../telemetry/spans/spans.js';
import type { StreamEnd } from '../results/taps.js';
import { LayerCall } from './layer-call.js';

/** Neighbouring observers. The outermost group, which may be empty, also ends the call. */
export interface ObserverGroup {
  /** Those that have a hook, from the top down. */
  readonly steps: readonly Step[];
  readonly isOutermost: boolean;
  /** Observes a further subscription, as a call of its own that has returned `result`. */
  observeAgain(record: CallRecord, args: unknown[], result: unknown): unknown;
}

/** A point in time, on the configured clock and on that of spans. */
export interface Moment {
  readonly time: number;
  readonly spanTime: number;
}

export function momentNow(): Moment {
  return { time: currentClock().now(), spanTime: performance.now() };
}

const NONE: readonly LayerCall[] = [];

function callsOf({ steps }: ObserverGroup, record: CallRecord, args: unknown[]): LayerCall[] {
  return steps.map((step) => new LayerCall(record, step.decorator, args));
}

/** One call as one group of observers sees it. */
export class Observation {
  startedAt = 0;
  readonly #calls: readonly LayerCall[];

  constructor(
    readonly group: ObserverGroup,
    readonly record: CallRecord,
    readonly args: unknown[],
  ) {
    this.#calls = group.steps.length > 0 ? callsOf(group, record, args) : NONE;
  }

  start(): this {
    for (let i = 0; i < this.#calls.length; i++) this.#runHook(i, undefined);
    this.startedAt = currentClock().now();
    return this;
  }

  /** Ends it with the verdict on what was thrown or returned. */
  settle(threw: boolean, value: unknown, verdict = judge(this.record, threw, value)): void {
    const { status, error } = verdict;
    this.end(status, status === 'error' || status === 'expected' ? error : value);
  }

  /** Ends it as the stream or Observable that it returned has ended. */
  endAs(end: StreamEnd, stream: object): void {
    if (end.how === 'failed') this.settle(true, end.error);
    else if (end.how === 'done') this.end('return', stream);
    else this.end('cancelled', undefined);
  }

  /**
   * Returns a function that ends it as of `at`, for a result that is dropped. That function keeps
   * none of the caller's objects alive, since one of them may hold the result.
   */
  endLater(status: 'return' | 'cancelled', at = momentNow()): () => void {
    const copy = new Observation(this.group, this.record.withoutObjects(), []);
    copy.startedAt = this.startedAt;
    return copy.end.bind(copy, status, undefined, status === 'return', at);
  }

  /** `deferred` says that the value was passed on, and that its end will not be seen. */
  end(status: Outcome['status'], value: unknown, deferred = false, at?: Moment): void {
    const { record, group } = this;
    // Most calls succeed with no observer and no log line, and so need no duration.
    const isPlain = status === 'return' && !deferred && this.#calls.length === 0;
    if (!isPlain || logs(record, record.level ?? 'debug')) {
      const durationMs = (at?.time ?? currentClock().now()) - this.startedAt;
      const errorType = status === 'error' ? errorTypeOf(value) : undefined;
      this.#report({ status, value, errorType, durationMs, deferred });
    }
    if (group.isOutermost) close(record, at?.spanTime);
  }

  #report(outcome: Outcome): void {
    for (let i = this.#calls.length - 1; i >= 0; i--) this.#runHook(i, outcome);
    if (!this.group.isOutermost) return;
    const { plan } = this.record;
    try {
      reportOutcome(this.record, outcome);
    } catch (error) {
      warnOnce(plan, `Reporting the outcome of ${plan.name}`, error);
    }
  }

  #runHook(index: number, outcome: Outcome | undefined): void {
    const { observer } = this.group.steps[index] as Step;
    const call = this.#calls[index] as LayerCall;
    try {
      const result: unknown = outcome ? observer?.end?.(call, outcome) : observer?.start?.(call);
      if (result !== undefined) call.safely(outcome ? 'end' : 'start', () => result);
    } catch (error) {
      call.fault(outcome ? 'ending' : 'starting', error);
    }
  }
}

function close(record: CallRecord, spanEndTime: number | undefined): void {
  const { tracer, span, waitMs } = record;
  record.hasEnded = true;
  if (!tracer || !span) return;
  if (waitMs > 0) span.setAttribute('callwrap.wait_ms', roundMs(waitMs));
  endSpan(tracer, span, record.attributes, spanEndTime);
}
