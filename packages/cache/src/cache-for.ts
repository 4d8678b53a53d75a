import { type AnyFunction, describeValue, exposedBy, type Unchecked } from '@callwrap/core';
import { isObject } from '@callwrap/core/internal';
import type { Store } from './store.js';
import { Stores } from './stores.js';

/** A snapshot. `clear()` does not reset the counts. */
export interface CacheStats {
  /** Calls answered by a fresh entry. */
  readonly hits: number;
  /** Calls answered by an entry within `staleMs`. */
  readonly staleHits: number;
  /** Calls that waited for another call's load. */
  readonly joined: number;
  /** Calls that found nothing and ran the function. */
  readonly misses: number;
  /** The entries held, including expired ones that have not been replaced or evicted. */
  readonly size: number;
}

export interface CacheHandle<Args extends unknown[] = Unchecked[]> {
  /** Invalidates the entry and the running load for these arguments. Returns whether one existed. */
  delete(...args: Args): boolean;
  /** Invalidates all entries and running loads. */
  clear(): void;
  readonly stats: CacheStats;
}

/** Returns a handle on a `cached` function's cache, for one instance or else for all of them. */
export function cacheFor<Args extends unknown[]>(
  fn: (this: Unchecked, ...args: Args) => unknown,
  instance?: object,
): CacheHandle<Args> {
  const stores = exposedBy<unknown>(fn as AnyFunction, 'cached');
  if (!(stores instanceof Stores)) {
    throw new TypeError(
      `cacheFor: expected a function decorated with cached, got ${describeValue(fn)}` +
        (typeof fn === 'function'
          ? " that is not, or is bound or in another library's wrapper"
          : ''),
    );
  }
  if (instance !== undefined && !isObject(instance)) {
    throw new TypeError(`cacheFor: the instance must be an object, got ${describeValue(instance)}`);
  }
  const covered = (): Store[] => (instance ? [stores.storeFor(instance)] : stores.listed());

  return {
    delete(...args: Args): boolean {
      if (!instance) stores.dropUnlisted();
      let found = false;
      for (const store of covered()) {
        // The `key` option may need a `this`, and the common store has none if it is unused.
        if (store.counts.misses === 0) continue;
        for (const key of stores.keysToInvalidate(fn.name, instance ?? store.receiver, args))
          if (store.delete(key)) found = true;
      }
      return found;
    },
    clear(): void {
      if (!instance) stores.dropUnlisted();
      for (const store of covered()) store.clear();
    },
    get stats(): CacheStats {
      const { counts } = instance ? stores.storeFor(instance) : stores;
      return { ...counts, size: covered().reduce((size, store) => size + store.size, 0) };
    },
  };
}
