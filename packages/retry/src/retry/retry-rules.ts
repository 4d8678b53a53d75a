import {
  type Call,
  type CallwrapError,
  currentClock,
  describeValue,
  type Verdict,
} from '@callwrap/core';
import { ask } from '@callwrap/core/internal';
import { toPredicate } from '../error-filter.js';
import { forbidsRetry, retryAfterMs } from '../transient/retry-after.js';
import { backoffMs } from './backoff.js';
import type { Budget } from './budget.js';
import type { Ending } from './ending.js';
import { hasUsedInput } from './inputs.js';
import type { RetryOptions } from './retry-options.js';

/** Why `retry` gave up: the `reason` of a `retry_exhausted` event. */
export type Reason = 'attempts' | 'retry_after' | 'elapsed' | 'budget' | 'input_used' | 'pushback';

/** Where a call's retries stand. */
export interface Progress {
  readonly attempt: number;
  readonly lastDelayMs: number;
  readonly startedAt: number;
  readonly readBefore: readonly object[] | undefined;
}

function retriesByDefault({ kind, error }: Verdict): boolean {
  return kind === 'refusal' ? (error as CallwrapError).retryable !== false : kind !== 'abort';
}

/** What a decorator's options say about one failed attempt. */
export class RetryRules {
  readonly #on: ((error: unknown) => unknown) | undefined;
  readonly budget: Budget | undefined;

  constructor(readonly options: RetryOptions) {
    this.#on = options.on && toPredicate(options.on);
    this.budget = options.budget as Budget | undefined;
  }

  /** Gives a promise only if `canWait`. */
  wantsRetry(call: Call, ending: Ending, canWait: boolean): boolean | Promise<boolean> {
    const { threw, value, verdict } = ending;
    if (verdict.status === 'cancelled') return false;
    if (threw)
      return this.#on ? ask(call, 'on', this.#on, value, canWait) : retriesByDefault(verdict);
    const { onResult } = this.options;
    return onResult !== undefined && ask(call, 'onResult', onResult, value);
  }

  /** The delay before the next attempt, or the reason to give up. */
  delayMs(call: Call, progress: Progress, failure: unknown, canWait: boolean): number | Reason {
    const { attempts = 3, maxRetryAfterMs = 60_000, maxElapsedMs } = this.options;
    if (progress.attempt >= attempts) return 'attempts';
    if (hasUsedInput(call.args, progress.readBefore)) return 'input_used';
    if (forbidsRetry(failure)) return 'pushback';
    const clock = currentClock();
    const asked = retryAfterMs(failure, clock.wallTime()) ?? 0;
    if (asked === Infinity || asked > (canWait ? maxRetryAfterMs : 0)) return 'retry_after';
    const delay = canWait ? Math.max(asked, this.#backoffMs(call, progress, failure)) : 0;
    if (maxElapsedMs !== undefined && clock.now() - progress.startedAt + delay > maxElapsedMs)
      return 'elapsed';
    return !this.budget || this.budget.spend() ? delay : 'budget';
  }

  #backoffMs(call: Call, { attempt, lastDelayMs }: Progress, failure: unknown): number {
    const { backoff = {} } = this.options;
    if (typeof backoff !== 'function') return backoffMs(backoff, attempt, lastDelayMs);
    const own = call.safely('backoff', () => {
      const ms = backoff(attempt, failure);
      if (Number.isFinite(ms) && ms >= 0) return ms;
      throw new RangeError(`it must give a finite number, 0 or more, got ${describeValue(ms)}`);
    });
    return own ?? backoffMs({}, attempt, lastDelayMs);
  }
}
