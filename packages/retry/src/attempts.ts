import { performance } from 'node:perf_hooks';
import {
  type Call,
  type ChildSpan,
  currentClock,
  type Follower,
  follow,
  isCancellation,
  isThenable,
  type Next,
  untilAborted,
} from '@callwrap/core';
import { currentTick, markExhausted, wasExhaustedSince } from './exhausted.js';
import type { Progress, RetryRules } from './retry-rules.js';
import { discardBody } from './shapes.js';

/** The attempts of one call. */
export class Attempts implements Progress, Follower {
  attempt = 1;
  lastDelayMs = 0;
  readonly startedAt: number;
  /** When the first attempt began, on the span clock; `undefined` if the call is not recorded. */
  readonly #firstSpanTime: number | undefined;
  #span: ChildSpan | undefined;
  #tick = currentTick();

  constructor(
    readonly rules: RetryRules,
    readonly call: Call,
    readonly next: Next,
    readonly signal: AbortSignal | undefined,
  ) {
    this.startedAt = rules.options.maxElapsedMs === undefined ? 0 : call.enteredAt();
    this.#firstSpanTime = call.span.isRecording() ? performance.now() : undefined;
  }

  run(): unknown {
    let value: unknown;
    try {
      value = this.next();
    } catch (error) {
      return this.#continueSync(true, error);
    }
    return isThenable(value) ? this.#follow(value) : this.#continueSync(false, value);
  }

  #follow(promise: PromiseLike<unknown>): unknown {
    return follow(this.signal ? untilAborted(promise, this.signal) : promise, this);
  }

  /** Stays synchronous until an attempt gives a thenable. */
  #continueSync(firstThrew: boolean, firstValue: unknown): unknown {
    let threw = firstThrew;
    let value = firstValue;
    for (;;) {
      if (threw && this.call.isAsync) return this.#continue(true, value);
      if (this.#judge(threw, value, false) === undefined) break;
      try {
        value = this.#retry();
        threw = false;
      } catch (error) {
        value = error;
        threw = true;
      }
      if (!threw && isThenable(value)) return this.#follow(value);
    }
    if (threw) throw value;
    return value;
  }

  onValue(value: unknown): unknown {
    const isFinal = this.attempt === 1 && !this.rules.options.onResult;
    return isFinal ? value : this.#continue(false, value);
  }

  onError(error: unknown): unknown {
    return this.#continue(true, error);
  }

  /** A loop and no chain of promises, which would grow with every attempt. */
  async #continue(firstThrew: boolean, firstValue: unknown): Promise<unknown> {
    let threw = firstThrew;
    let value = firstValue;
    for (;;) {
      const delayMs = this.#judge(threw, value, true);
      if (delayMs === undefined && threw) throw value;
      if (delayMs === undefined) return value;
      await this.#wait(delayMs);
      try {
        value = await untilAborted(this.#retry(), this.signal);
        threw = false;
      } catch (error) {
        value = error;
        threw = true;
      }
    }
  }

  #retry(): PromiseLike<unknown> {
    const { next } = this;
    this.signal?.throwIfAborted();
    this.#tick = currentTick();
    this.#span = this.#startSpan(undefined);
    return this.#span ? this.#span.run(next) : next();
  }

  async #wait(ms: number): Promise<void> {
    const clock = currentClock();
    const began = clock.now();
    let cancel: (() => void) | undefined;
    const timer = new Promise<void>((resolve) => {
      cancel = clock.schedule(resolve, ms);
    });
    try {
      await untilAborted(timer, this.signal);
    } finally {
      cancel?.();
      this.call.waited(clock.now() - began);
    }
  }

  /** Closes an attempt. Gives the delay before the next one, or `undefined` if its outcome stands. */
  #judge(threw: boolean, value: unknown, canWait: boolean): number | undefined {
    const { call, rules, signal, attempt } = this;
    const aborted = threw && signal?.aborted === true;
    const abortedBelow = threw && call.signal?.aborted && isCancellation(value, call.signal);
    const failed = !aborted && !abortedBelow && rules.wantsRetry(call, threw, value);
    const delayMs = failed ? this.#decide(threw, value, canWait) : undefined;
    this.#endSpan(threw, value, failed, delayMs !== undefined);
    if (aborted) throw signal.reason;
    if (delayMs === undefined) return undefined;

    call.event('retry', { attempt, delay_ms: delayMs, ...(threw && { err: value }) }, 'warn');
    const { onRetry } = rules.options;
    if (onRetry) {
      const info = {
        name: call.name,
        args: call.args,
        attempt,
        delayMs,
        [threw ? 'error' : 'result']: value,
      };
      call.safely('onRetry', () => onRetry.call(call.self, info));
    }
    discardBody(value);
    this.attempt++;
    this.lastDelayMs = delayMs;
    return delayMs;
  }

  #decide(threw: boolean, value: unknown, canWait: boolean): number | undefined {
    const { call, rules, attempt } = this;
    if (rules.options.skipExhausted && wasExhaustedSince(value, this.#tick)) {
      call.event('retry_skipped', { attempt }, 'debug');
      return undefined;
    }
    const verdict = rules.delayMs(call, this, value, canWait);
    if (typeof verdict === 'number') return verdict;
    markExhausted(value);
    call.event(
      'retry_exhausted',
      { attempt, reason: verdict, ...(threw && { err: value }) },
      'warn',
    );
    return undefined;
  }

  #startSpan(startTime: number | undefined): ChildSpan | undefined {
    if (this.#firstSpanTime === undefined) return undefined;
    return this.call.child(
      `${this.call.name} attempt`,
      { 'callwrap.attempt': this.attempt },
      startTime,
    );
  }

  /** The first attempt gets its span after the fact, so that a call that needs no retry has none. */
  #endSpan(threw: boolean, value: unknown, failed: boolean, retries: boolean): void {
    const span = this.attempt === 1 && retries ? this.#startSpan(this.#firstSpanTime) : this.#span;
    this.#span = undefined;
    if (threw) span?.fail(value, retries);
    else if (failed) span?.setAttributes({ 'callwrap.rejected_result': true });
    span?.end();
  }
}
