import { performance } from 'node:perf_hooks';
import {
  type AnyFunction,
  type Call,
  type CallwrapError,
  type ChildSpan,
  cancellable,
  currentClock,
  currentSignal,
  type Decorator,
  defineDecorator,
  type Fields,
  type Follower,
  follow,
  isThenable,
  type Layer,
  type Next,
  type Target,
  type Unchecked,
  untilAborted,
  type Verdict,
} from '@callwrap/core';
import {
  AbortableWait,
  ask,
  continuesCall,
  discard,
  ignoreRejection,
  isAssembly,
  startThenable,
} from '@callwrap/core/internal';
import { toPredicate } from '../error-filter.js';
import { forbidsRetry, retryAfterMs } from '../transient/retry-after.js';
import { backOff, backoffMs, checkBackoff } from './backoff.js';
import type { Budget } from './budget.js';
import { exhaustions, markExhausted, wasExhaustedSince } from './exhausted.js';
import { hasUsedInput, type Inputs, inputsOf } from './inputs.js';
import { RETRY_CHECKS, type RetryInfo, type RetryOptions } from './options.js';

export type Retry = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: RetryOptions<This, Args, Result>,
  ) => Decorator<This, Args, Result>);

/** The options, with `on` as one predicate. */
type Rules = Omit<RetryOptions, 'on'> & { readonly on: AnyFunction | undefined };

/** One attempt that has ended. `value` is what it threw or returned. */
interface Attempt {
  readonly threw: boolean;
  readonly value: unknown;
  readonly verdict: Verdict;
}

/** The attempts of one call. They stay synchronous until one returns a thenable. */
class Attempts implements Follower {
  #number = 1;
  #lastDelayMs = 0;
  #exhaustionsBefore = 0;
  readonly #startedAt: number;
  readonly #inputs: Inputs | undefined;
  /** The first attempt gets its span after the fact, and only if it is retried, unless this is set. */
  readonly #spansFirst: boolean;
  readonly #firstSpanStart: number | undefined;
  #span: ChildSpan | undefined;
  /** Takes back the error that an enclosing `timeout` would have as its cause. */
  #forgetError: (() => void) | undefined;

  constructor(
    readonly rules: Rules,
    readonly call: Call,
    readonly next: Next,
    readonly signal: AbortSignal | undefined,
  ) {
    this.#startedAt = rules.maxElapsedMs === undefined ? 0 : currentClock().now();
    this.#inputs = inputsOf(call.args);
    this.#spansFirst = rules.attemptSpans === 'always' && !isAssembly(call);
    if (call.span.isRecording()) this.#firstSpanStart = performance.now();
  }

  run(): unknown {
    for (;;) {
      let attempt: Attempt;
      try {
        const result = this.#start();
        if (isThenable(result))
          return follow(this.signal ? this.#untilAborted(result) : result, this);
        attempt = this.#judge(false, result);
      } catch (error) {
        if (this.call.isAsync) return this.onError(error);
        attempt = this.#judge(true, error);
      }
      const retry = this.#end(attempt, this.#wantsRetry(attempt, false) === true, false);
      if (!retry) return replay(attempt);
      this.#prepareAtOnce(retry, attempt);
    }
  }

  onValue(value: unknown): unknown {
    const isFinal = this.#number === 1 && !this.#span && !this.rules.onResult;
    return isFinal ? value : this.#continue(this.#judge(false, value));
  }

  onError(error: unknown): Promise<unknown> {
    return this.#continue(this.#judge(true, error));
  }

  /** It is a loop, since a chain of promises would grow with every attempt. */
  async #continue(first: Attempt): Promise<unknown> {
    for (let attempt = first; ; ) {
      let isWanted = this.#wantsRetry(attempt, true);
      if (isThenable(isWanted))
        isWanted = await untilAborted(isWanted, this.signal).catch(() => false);
      const retry = this.#end(attempt, isWanted, true);
      if (!retry) return replay(attempt);
      await this.#prepare(retry, attempt);
      try {
        attempt = this.#judge(false, await this.#untilAborted(this.#start()));
      } catch (error) {
        attempt = this.#judge(true, error);
      }
    }
  }

  #start(): unknown {
    this.signal?.throwIfAborted();
    this.#exhaustionsBefore = exhaustions.count;
    if (this.#number > 1 || this.#spansFirst) this.#span = this.#startSpan();
    return this.#span ? this.#span.run(this.next) : this.next();
  }

  #startSpan(time?: number): ChildSpan | undefined {
    if (this.#firstSpanStart === undefined) return undefined;
    return this.call.child(`${this.call.name} attempt`, { 'callwrap.attempt': this.#number }, time);
  }

  /** On an abort the caller leaves at once. The attempt goes on, and a limit above has to know. */
  #untilAborted(result: unknown): Promise<unknown> {
    const work = Promise.resolve(result);
    if (!this.signal) return work;
    const leave = (): void => this.call.leaveRunning(work.then(discard, discard));
    if (this.signal.aborted) leave();
    return new AbortableWait(this.signal, leave).race(work);
  }

  #judge(threw: boolean, value: unknown): Attempt {
    const verdict = threw ? this.call.judgeError(value) : this.call.judgeValue(value);
    return { threw, value, verdict };
  }

  #wantsRetry({ threw, value, verdict }: Attempt, canWait: boolean): boolean | Promise<boolean> {
    const { on, onResult } = this.rules;
    if (verdict.status === 'cancelled') return false;
    if (!threw) return onResult !== undefined && ask(this.call, 'onResult', onResult, value);
    if (on) return ask(this.call, 'on', on, value, canWait);
    if (verdict.kind === 'refusal') return (verdict.error as CallwrapError).retryable !== false;
    return verdict.kind !== 'abort';
  }

  /** Describes the retry that is to follow, unless the attempt's outcome stands. */
  #end(attempt: Attempt, isWanted: boolean, canWait: boolean): RetryInfo | undefined {
    const { call, signal } = this;
    const { threw, value, verdict } = attempt;
    const isAborted = signal?.aborted === true && (threw || isWanted);
    const delayMs =
      isWanted && !isAborted ? this.#delayUnlessGivingUp(attempt, canWait) : undefined;
    const retries = delayMs !== undefined;
    const span = this.#span ?? (retries ? this.#startSpan(this.#firstSpanStart) : undefined);
    if (verdict.status !== 'return') span?.fail(verdict.error, retries);
    if (isWanted && !threw) span?.setAttributes({ 'callwrap.rejected_result': true });
    span?.end();
    this.#span = undefined;
    this.#forgetError?.();
    if (isAborted) {
      discard(value);
      throw signal.reason;
    }
    if (!retries) return undefined;

    if (verdict.status !== 'return') this.#forgetError = call.retrying(verdict.error);
    const number = this.#number++;
    this.#lastDelayMs = delayMs;
    call.event('retry', { attempt: number, delay_ms: delayMs, ...errorField(verdict) }, 'warn');
    const { name, args } = call;
    const info = { name, args, attempt: number, delayMs, [threw ? 'error' : 'result']: value };
    call.safely('onRetry', () => this.rules.onRetry?.call(call.self, info));
    return info;
  }

  #delayUnlessGivingUp({ value, verdict }: Attempt, canWait: boolean): number | undefined {
    const attempt = this.#number;
    if (this.rules.skipExhausted && wasExhaustedSince(value, this.#exhaustionsBefore)) {
      this.call.event('retry_skipped', { attempt }, 'debug');
      return undefined;
    }
    const delay = this.#delayOrReason(value, canWait);
    if (typeof delay === 'number') return delay;
    markExhausted(value);
    this.call.event('retry_exhausted', { attempt, reason: delay, ...errorField(verdict) }, 'warn');
    return undefined;
  }

  /** The delay before the next attempt, or the `reason` of a `retry_exhausted` event. */
  #delayOrReason(failure: unknown, canWait: boolean): number | string {
    const { attempts = 3, maxRetryAfterMs = 60_000, maxElapsedMs, budget, backoff } = this.rules;
    if (this.#number >= attempts) return 'attempts';
    if (hasUsedInput(this.call.args, this.#inputs)) return 'input_used';
    if (forbidsRetry(failure)) return 'pushback';
    const clock = currentClock();
    const asked = retryAfterMs(failure, clock.wallTime()) ?? 0;
    if (asked === Infinity || asked > (canWait ? maxRetryAfterMs : 0)) return 'retry_after';
    const own = canWait
      ? backoffMs(this.call, backoff, this.#number, this.#lastDelayMs, failure)
      : 0;
    const delay = Math.max(asked, own);
    if (clock.now() - this.#startedAt + delay > (maxElapsedMs ?? Infinity)) return 'elapsed';
    return !budget || (budget as Budget).spend() ? delay : 'budget';
  }

  /** Waits out the backoff and runs `beforeRetry`, which may still read the failed attempt's body. */
  async #prepare(retry: RetryInfo, { value, verdict }: Attempt): Promise<void> {
    const { call, signal } = this;
    const { beforeRetry } = this.rules;
    if (!beforeRetry) discard(value);
    // Waiting out a local refusal says no more about the dependency than waiting in a queue does.
    const resume = verdict.kind === 'refusal' ? call.heldBack() : undefined;
    try {
      await backOff(call, retry.delayMs, signal).finally(resume);
      if (beforeRetry)
        await untilAborted(Promise.resolve(beforeRetry.call(call.self, retry)), signal);
    } catch (error) {
      this.#forgetError?.();
      throw error;
    } finally {
      discard(value);
    }
  }

  #prepareAtOnce(retry: RetryInfo, { value }: Attempt): void {
    try {
      const result = this.rules.beforeRetry?.call(this.call.self, retry);
      if (!isThenable(result)) return;
      ignoreRejection(startThenable(result));
      const problem = 'beforeRetry gave a promise, which only an async function can wait for';
      throw new TypeError(`retry on ${this.call.name}: ${problem}`, { cause: retry.error });
    } catch (error) {
      this.#forgetError?.();
      throw error;
    } finally {
      discard(value);
    }
  }
}

function replay({ threw, value }: Attempt): unknown {
  if (threw) throw value;
  return value;
}

function errorField({ status, error }: Verdict): Fields {
  return status === 'return' ? {} : { err: error };
}

function setUp(options: RetryOptions, target: Target): Layer {
  if (target.isGenerator)
    target.refuse('a generator may fail after it has yielded, and cannot begin again');
  const rules = { ...options, on: options.on && toPredicate(options.on) };
  const budget = options.budget as Budget | undefined;
  return cancellable(options.signal, (call, next) => {
    const signal = currentSignal();
    if (signal?.aborted) return call.refuse(signal.reason);
    const attempt = budget ? budget.enter(next, continuesCall(call)) : next;
    return new Attempts(rules, call, attempt, signal).run();
  });
}

/** Calls again after a failure, with exponential backoff. */
export const retry: Retry = defineDecorator<RetryOptions>('retry', setUp, {
  options: RETRY_CHECKS,
  perSubscription: true,
  verify({ backoff }: RetryOptions): void {
    if (typeof backoff === 'object') checkBackoff(backoff);
  },
});
