import {
  type AnyFunction,
  type Call,
  type Check,
  check,
  checkOptions,
  currentClock,
  describeValue,
} from '@callwrap/core';
import { AbortableWait, orInfinity } from '@callwrap/core/internal';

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
export function backoffMs(
  call: Call,
  backoff: BackoffOptions | AnyFunction = {},
  attempt: number,
  lastMs: number,
  failure: unknown,
): number {
  if (typeof backoff !== 'function') return exponentialMs(backoff, attempt, lastMs);
  const own = call.safely('backoff', (): number => {
    const ms = backoff(attempt, failure);
    if (Number.isFinite(ms) && ms >= 0) return ms;
    throw new RangeError(`it must give a finite number, 0 or more, got ${describeValue(ms)}`);
  });
  return own ?? exponentialMs({}, attempt, lastMs);
}

function exponentialMs(options: BackoffOptions, attempt: number, lastMs: number): number {
  const { initialMs = 100, factor = 2, jitter = 'full' } = options;
  // A first delay above the default cap is deliberate, so the cap rises to it.
  const { maxMs = Math.max(10_000, initialMs) } = options;
  // A late attempt would otherwise compute 0 × Infinity.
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

export async function backOff(call: Call, ms: number, signal?: AbortSignal): Promise<void> {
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
