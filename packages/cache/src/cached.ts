import {
  type CallOption,
  type CommonOptions,
  cancellable,
  check,
  type Decorator,
  defineDecorator,
  type Layer,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { countUpTo } from '@callwrap/core/internal';
import type { Key } from './key.js';
import { Loader } from './loader.js';
import { ReadThrough } from './read-through.js';
import { Stores } from './stores.js';

export interface CachedOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** How long a result is fresh. With 0, only concurrent calls share one. Default: for good. */
  ttlMs?: number;
  /** How long after `ttlMs` a result is still served, while one call refreshes it. Default: 0. */
  staleMs?: number;
  /** The most entries of one function on one instance; the least recently used goes. Default: 1000. */
  max?: number;
  /** What to key a call by. It may be an array or an object. Default: all the arguments. */
  key?: CallOption<This, Args, NonNullable<unknown> | null>;
  /** Whether to store a result. Its callers get it either way. Default: all that are no failure. */
  when?: NoInfer<(this: This, result: Awaited<Result>) => boolean>;
  /** Whether each `this` has its own entries. Default: `'instance'`, it has. */
  scope?: 'instance' | 'shared';
  /** A signal on which this caller stops waiting, besides the ambient one. Default: none. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
}

export type Cached = Decorator & {
  <This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: CachedOptions<This, Args, Result> & { staleMs?: undefined },
  ): Decorator<This, Args, Result>;
  <This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options: CachedOptions<This, Args, Result>,
  ): Decorator<This, Args, PromiseLike<Result>>;
};

/** A Map holds at most 2²⁴ keys, deleted ones included until it is rebuilt. */
const LARGEST_MAX = 8_000_000;

function refuseUnfit(target: Target): void {
  if (target.isGenerator) target.refuse('a generator can be read only once. Return an array');
  if (target.kind === 'setter') target.refuse('a hit would skip the assignment');
  if (target.kind === 'constructor') target.refuse('new must give a new object. Cache a factory');
  if (target.inner.includes('authorize')) {
    target.refuse('a hit would skip the authorize below it. Put authorize above cached');
  }
}

function setUp(options: CachedOptions, target: Target): Layer {
  const { ttlMs = Infinity, staleMs = 0, max = 1000, scope = 'instance', when } = options;
  refuseUnfit(target);
  // Not `target.shared`: two functions must never answer with each other's results.
  const stores = new Stores(Math.min(max, LARGEST_MAX), scope === 'shared', options.key);
  target.expose(stores);
  // A cached getter is a lazy field, and a field may well hold a stream.
  const loader = new Loader({ when, keepsOneShots: target.kind === 'getter' });
  const cache = new ReadThrough({ ttlMs, staleMs }, stores.counts, loader);

  return cancellable(options.signal, (call, next) => {
    let key: Key | undefined;
    try {
      key = stores.keyFor(call.name, call.self, call.args);
    } catch (error) {
      return call.refuse(error);
    }
    if (key !== undefined)
      return cache.answer({ call, next, store: stores.storeFor(call.self), key });
    call.event('cache_bypass', { reason: 'key_too_large' }, 'warn');
    return next();
  });
}

/** Remembers a function's results by its arguments, and runs one load for concurrent misses. */
export const cached: Cached = defineDecorator<CachedOptions>('cached', setUp, {
  options: {
    ttlMs: check.duration,
    staleMs: check.duration,
    max: countUpTo(LARGEST_MAX),
    key: check.function,
    when: check.function,
    scope: check.oneOf('instance', 'shared'),
    signal: check.function,
  },
  verify({ ttlMs = Infinity, staleMs = 0 }): void {
    if (staleMs > 0 && ttlMs === Infinity) {
      throw new TypeError(`cached: option staleMs, set to ${staleMs}, needs a finite ttlMs`);
    }
  },
});
