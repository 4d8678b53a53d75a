import { type CallOption, type CommonOptions, check, type Unchecked } from '@callwrap/core';
import { countUpTo } from '@callwrap/core/internal';

export interface CachedOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** How long a result is fresh. With 0, only concurrent calls share one. Default: for good. */
  ttlMs?: number;
  /** Stale-while-revalidate: how long after `ttlMs` a result is still served. Default: 0. */
  staleMs?: number;
  /** The most entries for one function on one instance, with LRU eviction. Default: 1000. */
  max?: number;
  /** Returns the call's cache key, which may be an array or an object. Default: all the arguments. */
  key?: CallOption<This, Args, NonNullable<unknown> | null>;
  /** Whether to store a result. Its callers get it either way. Default: all that are no failure. */
  when?: NoInfer<(this: This, result: Awaited<Result>) => boolean>;
  /** Whether each `this` has its own entries. Default: `'instance'`, it has. */
  scope?: 'instance' | 'shared';
  /** Returns a signal that ends this caller's wait, as the ambient one does. Default: none. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
}

/** A Map holds at most 2²⁴ keys, and deleted ones count until it is rebuilt. */
export const LARGEST_MAX = 8_000_000;

export const CACHED_CHECKS = {
  ttlMs: check.duration,
  staleMs: check.duration,
  max: countUpTo(LARGEST_MAX),
  key: check.function,
  when: check.function,
  scope: check.oneOf('instance', 'shared'),
  signal: check.function,
};

export function verify({ ttlMs = Infinity, staleMs = 0 }: CachedOptions): void {
  if (staleMs > 0 && ttlMs === Infinity) {
    throw new TypeError(`cached: option staleMs, set to ${staleMs}, needs a finite ttlMs`);
  }
}
