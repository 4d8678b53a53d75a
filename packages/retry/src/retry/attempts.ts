import { type Call, currentClock, isThenable, type Next, untilAborted } from '@callwrap/core';
import { AbortableWait, discard, ignoreRejection, startThenable } from '@callwrap/core/internal';
import { AttemptSpans } from './attempt-spans.js';
import { type Ending, endingOf, replay } from './ending.js';
import { currentTick, markExhausted, wasExhaustedSince } from './exhausted.js';
import { streamsReadBefore } from './inputs.js';
import type { RetryInfo } from './retry-options.js';
import type { Progress, RetryRules } from './retry-rules.js';

/** The attempts of one call. */
export class Attempts implements Progress {
  attempt = 1;
  lastDelayMs = 0;
  readonly startedAt: number;
  readonly readBefore: readonly object[] | undefined;
  readonly #spans: AttemptSpans | undefined;
  #tick = 0;
  /** Takes back the error that an enclosing `timeout` would give as its cause. */
  #forgetError: (() => void) | undefined;

  constructor(
    readonly rules: RetryRules,
    readonly call: Call,
    readonly next: Next,
    readonly signal: AbortSignal | undefined,
  ) {
    const { maxElapsedMs, attemptSpans } = rules.options;
    this.startedAt = maxElapsedMs === undefined ? 0 : currentClock().now();
    this.readBefore = streamsReadBefore(call.args);
    if (call.span.isRecording()) this.#spans = new AttemptSpans(call, attemptSpans === 'always');
  }

  /** Stays synchronous until an attempt gives a thenable. */
  run(): unknown {
    const { call } = this;
    for (;;) {
      let ending: Ending;
      try {
        const result = this.#begin();
        if (isThenable(result)) return this.#follow(result);
        ending = endingOf(call, false, result);
      } catch (error) {
        ending = endingOf(call, true, error);
        if (call.isAsync) return this.#continue(ending);
      }
      const retry = this.#close(ending, this.rules.wantsRetry(call, ending, false) === true, false);
      if (!retry) return replay(ending);
      this.#prepareAtOnce(retry);
    }
  }

  #follow(first: PromiseLike<unknown>): Promise<unknown> {
    const isFinal = this.attempt === 1 && !this.#spans?.isAlways && !this.rules.options.onResult;
    return this.#untilAborted(first).then(
      isFinal ? undefined : (value) => this.#continue(endingOf(this.call, false, value)),
      (error: unknown) => this.#continue(endingOf(this.call, true, error)),
    );
  }

  /** A loop and no chain of promises, which would grow with every attempt. */
  async #continue(first: Ending): Promise<unknown> {
    const { call, rules, signal } = this;
    for (let ending = first; ; ) {
      let isWanted = rules.wantsRetry(call, ending, true);
      if (isThenable(isWanted)) isWanted = await untilAborted(isWanted, signal).catch(() => false);
      const retry = this.#close(ending, isWanted, true);
      if (!retry) return replay(ending);
      await this.#prepare(retry, ending);
      try {
        ending = endingOf(call, false, await this.#untilAborted(this.#begin()));
      } catch (error) {
        ending = endingOf(call, true, error);
      }
    }
  }

  #begin(): unknown {
    this.signal?.throwIfAborted();
    this.#tick = currentTick();
    const { next } = this;
    return this.#spans ? this.#spans.run(this.attempt, next) : next();
  }

  /** The caller leaves at once, but the attempt goes on, and a limit above has to know. */
  #untilAborted(result: unknown): Promise<unknown> {
    const work = Promise.resolve(result);
    if (!this.signal) return work;
    return untilAborted(work, this.signal).catch((error: unknown) => {
      if (this.signal?.aborted) this.call.leaveRunning(work.then(discard, discard));
      throw error;
    });
  }

  /** Closes an attempt. Describes the retry that is to follow, unless the attempt's outcome stands. */
  #close(ending: Ending, isWanted: boolean, canWait: boolean): RetryInfo | undefined {
    const { call, signal, attempt } = this;
    const { threw, value, verdict } = ending;
    const isAborted = signal?.aborted === true && (threw || isWanted);
    const delayMs = isWanted && !isAborted ? this.#decide(ending, canWait) : undefined;
    this.#spans?.end(attempt, ending, isWanted, delayMs !== undefined);
    this.#forgetError?.();
    if (isAborted) {
      discard(value);
      throw signal.reason;
    }
    if (delayMs === undefined) return undefined;

    if (verdict.status !== 'return') this.#forgetError = call.retrying(verdict.error);
    call.event('retry', { attempt, delay_ms: delayMs, ...errorField(ending) }, 'warn');
    const { name, args } = call;
    const info = { name, args, attempt, delayMs, [threw ? 'error' : 'result']: value };
    const { onRetry } = this.rules.options;
    if (onRetry) call.safely('onRetry', () => onRetry.call(call.self, info));
    discard(value);
    this.attempt++;
    this.lastDelayMs = delayMs;
    return info;
  }

  #decide(ending: Ending, canWait: boolean): number | undefined {
    const { call, rules, attempt } = this;
    if (rules.options.skipExhausted && wasExhaustedSince(ending.value, this.#tick)) {
      call.event('retry_skipped', { attempt }, 'debug');
      return undefined;
    }
    const delay = rules.delayMs(call, this, ending.value, canWait);
    if (typeof delay === 'number') return delay;
    markExhausted(ending.value);
    call.event('retry_exhausted', { attempt, reason: delay, ...errorField(ending) }, 'warn');
    return undefined;
  }

  async #prepare(retry: RetryInfo, { verdict }: Ending): Promise<void> {
    const { call, signal } = this;
    // Waiting out a local refusal says no more about the dependency than a queue does.
    const resume = verdict.kind === 'refusal' ? call.heldBack() : undefined;
    await backOff(call, retry.delayMs, signal).finally(resume);
    const { beforeRetry } = this.rules.options;
    if (beforeRetry)
      await untilAborted(Promise.resolve(beforeRetry.call(call.self, retry)), signal);
  }

  #prepareAtOnce(retry: RetryInfo): void {
    const result = this.rules.options.beforeRetry?.call(this.call.self, retry);
    if (!isThenable(result)) return;
    ignoreRejection(startThenable(result));
    throw new TypeError(
      `retry on ${this.call.name}: beforeRetry gave a promise, which only an async function can wait for`,
      { cause: retry.error },
    );
  }
}

function errorField({ verdict }: Ending): { err?: unknown } {
  return verdict.status === 'return' ? {} : { err: verdict.error };
}

async function backOff(call: Call, ms: number, signal: AbortSignal | undefined): Promise<void> {
  const clock = currentClock();
  const began = clock.now();
  const wait = new AbortableWait<void>(signal);
  const cancel = clock.schedule(() => wait.resolve(), ms);
  try {
    await wait.promise;
  } finally {
    cancel();
    call.waited(clock.now() - began);
  }
}
