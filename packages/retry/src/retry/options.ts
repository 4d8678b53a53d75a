import {
  type CallOption,
  type Checks,
  type CommonOptions,
  check,
  type Unchecked,
} from '@callwrap/core';
import { countUpTo, isObject } from '@callwrap/core/internal';
import { ERROR_FILTER, type ErrorFilter } from '../error-filter.js';
import type { BackoffOptions } from './backoff.js';
import { Budget, type RetryBudget } from './budget.js';

/** What `onRetry` and `beforeRetry` get. It has `error` or `result`, whichever is being retried. */
export interface RetryInfo<Args extends unknown[] = Unchecked[], Result = Unchecked> {
  readonly name: string;
  readonly args: Args;
  /** The attempt that failed, from 1. */
  readonly attempt: number;
  readonly delayMs: number;
  readonly error?: unknown;
  readonly result?: Result;
}

export interface RetryOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** The most attempts, the first call included. Default: 3. */
  attempts?: number;
  /** The errors to retry. Default: all but cancellation and callwrap's own final refusals. */
  on?: ErrorFilter;
  /** True retries a result; the last one is returned. Default: no result is retried. */
  onResult?: NoInfer<(this: This, result: Awaited<Result>) => boolean>;
  /** The delays. A function gets the failed attempt's number, and its error or result. Default: see `BackoffOptions`. */
  backoff?: BackoffOptions | ((attempt: number, error: Unchecked) => number);
  /** No attempt begins later than this after the first. Default: no limit. */
  maxElapsedMs?: number;
  /** Gives up if Retry-After asks for a longer wait. Default: 60000. */
  maxRetryAfterMs?: number;
  /** From `retryBudget()`. Default: none. */
  budget?: RetryBudget;
  /** Do not retry what an inner `retry` has given up on. Default: `false`. */
  skipExhausted?: boolean;
  /** Runs before each backoff, and is not awaited. Default: none. */
  onRetry?: NoInfer<(this: This, info: RetryInfo<Args, Awaited<Result>>) => unknown>;
  /** Runs after each backoff and is awaited. Its failure ends the call. Default: none. */
  beforeRetry?: NoInfer<(this: This, info: RetryInfo<Args, Awaited<Result>>) => unknown>;
  /** With `always`, the first attempt has a span whether or not it is retried. Default: retried, only if it is. */
  attemptSpans?: 'always' | 'retried';
  /** Picks the caller's signal out of the arguments. Default: the ambient signal alone. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
}

export const RETRY_CHECKS: Checks = {
  attempts: countUpTo(),
  on: ERROR_FILTER,
  onResult: check.function,
  backoff: check.that('an object or a function', isObject),
  maxElapsedMs: check.duration,
  maxRetryAfterMs: check.duration,
  budget: check.that('what retryBudget() gives', (value) => value instanceof Budget),
  skipExhausted: check.boolean,
  onRetry: check.function,
  beforeRetry: check.function,
  attemptSpans: check.oneOf('always', 'retried'),
  signal: check.function,
};
