import { type Check, check, checkOptions, currentClock } from '@callwrap/core';
import { orInfinity } from '@callwrap/core/internal';

export interface BackoffOptions {
  /** The first delay, before jitter. Default: 100. */
  initialMs?: number;
  /** Each delay is this many times the last. Default: 2. */
  factor?: number;
  /** The longest delay. Default: 10000. */
  maxMs?: number;
  /**
   * `full` draws from 0 up to the delay. `decorrelated` draws from `initialMs` up to three times
   * the last delay, and ignores `factor`. Default: full.
   */
  jitter?: 'full' | 'none' | 'decorrelated';
}

const FINITE_MS: Check = check.number(
  'a finite number of milliseconds, 0 or more',
  (n) => n >= 0 && n < Infinity,
);

export function checkBackoff(options: unknown): void {
  checkOptions('retry backoff', options, {
    initialMs: FINITE_MS,
    factor: check.number('a finite number of at least 1', (n) => n >= 1 && n < Infinity),
    maxMs: orInfinity(FINITE_MS),
    jitter: check.oneOf('full', 'none', 'decorrelated'),
  });
  const { initialMs = 0, maxMs = Infinity } = options as BackoffOptions;
  if (initialMs > maxMs) {
    throw new RangeError(
      `retry backoff: option initialMs must be at most maxMs (${maxMs}), got ${initialMs}`,
    );
  }
}

/** The delay after failed attempt number `attempt`, given the delay before that attempt. */
export function backoffMs(options: BackoffOptions, attempt: number, lastMs: number): number {
  const { initialMs = 100, factor = 2, jitter = 'full' } = options;
  // A first delay above the default cap is meant, and must not be cut to it.
  const { maxMs = Math.max(10_000, initialMs) } = options;
  // Not 0 × Infinity, which a late attempt would give.
  if (initialMs === 0 || maxMs === 0) return 0;
  if (jitter === 'decorrelated') {
    const top = Math.max(lastMs, initialMs) * 3;
    return Math.min(maxMs, Math.ceil(initialMs + currentClock().random() * (top - initialMs)));
  }
  const delay = Math.min(maxMs, initialMs * factor ** (attempt - 1));
  return jitter === 'none'
    ? delay
    : Math.min(delay, Math.floor(currentClock().random() * delay) + 1);
}
