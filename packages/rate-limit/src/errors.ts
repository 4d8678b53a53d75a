import { CallwrapError } from '@callwrap/core';

const RATE_REASONS = {
  limit: 'is over its rate limit',
  queue_full: 'is over its rate limit, and its queue is full (maxQueue)',
  max_keys: 'has a rate limit that can track no more keys (maxKeys)',
} as const;

/** `rateLimit` refused a call. */
export class RateLimitError extends CallwrapError {
  override readonly name = 'RateLimitError';
  readonly code = 'CALLWRAP_RATE_LIMITED';

  constructor(
    callName: string,
    /** The time before which the same call cannot be admitted, in whole milliseconds. */
    readonly retryAfterMs: number,
    readonly reason: 'limit' | 'queue_full' | 'max_keys' = 'limit',
  ) {
    super(`${callName} ${RATE_REASONS[reason]}. Retry in ${retryAfterMs} ms`);
  }

  get retryable(): boolean {
    return true;
  }
}

/** The store gave no decision, and `onStoreError` is `'reject'`. The limit may well have room. */
export class RateLimitStoreError extends CallwrapError {
  override readonly name = 'RateLimitStoreError';
  readonly code = 'CALLWRAP_RATE_LIMIT_STORE_UNAVAILABLE';

  constructor(callName: string, cause: unknown) {
    super(`${callName} was refused because the store of its rate limit is unavailable`, { cause });
  }

  get retryable(): boolean {
    return true;
  }
}

const CONCURRENCY_REASONS = {
  limit: 'this call may not wait',
  queue_full: 'its queue is full (maxQueue)',
  max_wait: 'no slot came free in time (maxWaitMs)',
} as const;

/** `concurrency` refused a call. */
export class ConcurrencyLimitError extends CallwrapError {
  override readonly name = 'ConcurrencyLimitError';
  readonly code = 'CALLWRAP_CONCURRENCY_LIMITED';

  constructor(
    callName: string,
    readonly max: number,
    readonly reason: 'limit' | 'queue_full' | 'max_wait' = 'limit',
  ) {
    super(`${callName} is at its concurrency limit of ${max}, and ${CONCURRENCY_REASONS[reason]}`);
  }

  get retryable(): boolean {
    return true;
  }
}
