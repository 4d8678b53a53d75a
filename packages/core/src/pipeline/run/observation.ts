import { performance } from 'node:perf_hooks';
import { judge } from '../../cancellation/verdict.js';
import { currentClock } from '../../contract/clock.js';
import { errorTypeOf } from '../../contract/inspect.js';
import type { Next, Outcome, Step, Verdict } from '../../contract/types.js';
import type { CallRecord } from '../../telemetry/call-record.js';
import { isLevelEnabled } from '../../telemetry/logs/logger.js';
import { reportOutcome, roundMs } from '../../telemetry/outcome.js';
import { endSpan } from '../../telemetry/spans/spans.js';
import { warnOnce } from '../../telemetry/warnings.js';
import { LayerCall } from './layer-call.js';

/** A run of neighbouring observers. The outermost one, which may be empty, also closes the call. */
export interface Stage {
  /** Those that have a hook, from the top down. */
  readonly observers: readonly Step[];
  readonly isOutermost: boolean;
  /** Runs the layers down to the next stage that apply to each subscription, if there are any. */
  readonly policies?: (record: CallRecord, args: unknown[], attempt: Next) => unknown;
}

/** On the configured clock, and on that of spans. */
export interface Moment {
  readonly time: number;
  readonly spanTime: number;
}

export function momentNow(): Moment {
  return { time: currentClock().now(), spanTime: performance.now() };
}

/** One call as one stage sees it: `start`, and then one of the ways to end. */
export class Observation {
  startedAt = 0;
  readonly #calls: LayerCall[] = [];

  constructor(
    readonly stage: Stage,
    readonly record: CallRecord,
    readonly args: unknown[],
  ) {
    for (const { decorator } of stage.observers) {
      this.#calls.push(new LayerCall(record, decorator, args));
    }
  }

  start(): this {
    for (let i = 0; i < this.#calls.length; i++) this.#runHook(i, undefined);
    this.startedAt = currentClock().now();
    return this;
  }

  returned(value: unknown): void {
    this.ended(judge(this.record, false, value), value);
  }

  threw(error: unknown): void {
    this.ended(judge(this.record, true, error), error);
  }

  ended({ status, error }: Verdict, value: unknown): void {
    this.#finish(status, status === 'error' || status === 'expected' ? error : value, false);
  }

  /** For a value that has been judged before: a stream that has come to its end. */
  succeeded(value: unknown): void {
    this.#finish('return', value, false);
  }

  /** The consumer has left with nothing, or has let go. `at` is when, if that is in the past. */
  cancelled(at?: Moment): void {
    this.#finish('cancelled', undefined, false, at);
  }

  /** The value is handed on, and its end will not be seen. */
  deferred(value: unknown, at?: Moment): void {
    this.#finish('return', value, true, at);
  }

  /** A copy that can still end, and keeps none of the caller's objects alive. */
  withoutObjects(): Observation {
    const copy = new Observation(this.stage, this.record.withoutObjects(), []);
    copy.startedAt = this.startedAt;
    return copy;
  }

  /** Gives a function that ends the call as it stands now, and keeps none of its objects alive. */
  whenDropped(): () => void {
    const copy = this.withoutObjects();
    return copy.deferred.bind(copy, undefined, momentNow());
  }

  #finish(status: Outcome['status'], value: unknown, deferred: boolean, at?: Moment): void {
    const { record, stage } = this;
    // Most calls succeed with nobody to tell, and are spared a reading of the clock.
    const isPlain = status === 'return' && !deferred && this.#calls.length === 0;
    if (!isPlain || isLevelEnabled(record.level ?? 'debug')) {
      const durationMs = (at?.time ?? currentClock().now()) - this.startedAt;
      const errorType = status === 'error' ? errorTypeOf(value) : undefined;
      this.#report({ status, value, errorType, durationMs, deferred });
    }
    if (stage.isOutermost) close(record, at?.spanTime);
  }

  #report(outcome: Outcome): void {
    for (let i = this.#calls.length - 1; i >= 0; i--) this.#runHook(i, outcome);
    if (!this.stage.isOutermost) return;
    const { plan } = this.record;
    try {
      reportOutcome(this.record, outcome);
    } catch (error) {
      warnOnce(plan, `Reporting the outcome of ${plan.name}`, error);
    }
  }

  #runHook(index: number, outcome: Outcome | undefined): void {
    const { observer } = this.stage.observers[index] as Step;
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
  endSpan(tracer, span, spanEndTime);
}
