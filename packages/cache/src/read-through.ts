import { type Call, currentClock, currentSignal, isThenable, type Next } from '@callwrap/core';
import type { Key } from './key.js';
import { Load } from './load.js';
import { isOneShot } from './one-shot.js';
import type { Counts, Entry, Store } from './store.js';

export interface Freshness {
  readonly ttlMs: number;
  readonly staleMs: number;
}

/** Answers a call from an entry, from a running load, or by a new load. */
export class ReadThrough {
  readonly #ttlMs: number;
  readonly #staleMs: number;
  readonly #totals: Counts;
  readonly #keepsOneShots: boolean;
  #hasReturnedValue = false;

  constructor({ ttlMs, staleMs }: Freshness, totals: Counts, keepsOneShots: boolean) {
    this.#ttlMs = ttlMs;
    this.#staleMs = staleMs;
    this.#totals = totals;
    this.#keepsOneShots = keepsOneShots;
  }

  answer(call: Call, next: Next, store: Store, key: Key): unknown {
    const entry = store.entry(key);
    if (entry) {
      const ageMs = this.#ttlMs === Infinity ? 0 : currentClock().now() - entry.storedAt;
      if (ageMs < this.#ttlMs) {
        store.counts.hits++;
        this.#totals.hits++;
        call.event('cache_hit', undefined, 'debug');
        return entry.isPromised ? Promise.resolve(entry.value) : entry.value;
      }
      // A synchronous function has no background in which to refresh.
      if (entry.isPromised && ageMs < this.#ttlMs + this.#staleMs) {
        store.counts.staleHits++;
        this.#totals.staleHits++;
        call.event('cache_stale_hit', { age_ms: Math.round(ageMs) }, 'debug');
        if (!store.load(key)) this.#refresh(call, next, store, key);
        return Promise.resolve(entry.value);
      }
    }

    const signal = currentSignal();
    if (signal?.aborted && call.isAsync) return Promise.reject(signal.reason);
    const running = store.load(key);
    if (running?.promise && !running.scope.enclosesCaller) {
      return this.#join(call, next, store, key, running);
    }

    store.counts.misses++;
    this.#totals.misses++;
    call.event('cache_miss', undefined, 'debug');
    // The function has called itself with the same key, and cannot wait for itself.
    if (running) return next();
    const load = this.#begin(store, key);
    const result = this.#run(call, next, store, key, load);
    return load.promise ? load.wait(signal) : result;
  }

  #begin(store: Store, key: Key): Load {
    const load: Load = new Load(currentSignal(), () => store.end(key, load));
    store.begin(key, load);
    return load;
  }

  #run(call: Call, next: Next, store: Store, key: Key, load: Load): unknown {
    const keep = (value: unknown, isPromised: boolean): unknown => {
      load.scope.close();
      load.isOneShot = !this.#keepsOneShots && isOneShot(value);
      if (load.isOneShot) call.event('cache_bypass', { reason: 'one_shot_result' }, 'warn');
      const entry: Entry = { value, isPromised, storedAt: currentClock().now() };
      store.end(key, load, load.isOneShot ? undefined : entry);
      return value;
    };
    const fail = (error: unknown): never => {
      load.scope.close();
      store.end(key, load);
      throw error;
    };
    try {
      // Nobody can join the load of a synchronous function, so it is spared the cost of a scope.
      const isSync = this.#hasReturnedValue && !call.isAsync;
      const result = load.run(isSync ? next : () => load.scope.run(next));
      if (!isThenable(result)) {
        this.#hasReturnedValue = true;
        return keep(result, false);
      }
      load.promise = Promise.resolve(result).then((value) => keep(value, true), fail);
      return load.promise;
    } catch (error) {
      return fail(error);
    }
  }

  #refresh(call: Call, next: Next, store: Store, key: Key): void {
    // Its load would be cancelled from the start. The next caller refreshes.
    if (currentSignal()?.aborted) return;
    const load = this.#begin(store, key);
    const report = (err: unknown): void => {
      if (load.isAbandoned || load.wasCancelledByStarter(err)) return;
      call.event('cache_refresh_failed', { err }, 'warn');
    };
    try {
      this.#run(call, next, store, key, load);
      load.promise?.catch(report);
    } catch (error) {
      report(error);
    }
  }

  #join(call: Call, next: Next, store: Store, key: Key, load: Load): Promise<unknown> {
    store.counts.joined++;
    this.#totals.joined++;
    call.event('cache_joined', undefined, 'debug');
    const signal = currentSignal();
    const since = currentClock().now();
    return load.wait(signal).then(
      (value) => {
        call.waited(currentClock().now() - since);
        return load.isOneShot ? next() : value;
      },
      (error: unknown) => {
        call.waited(currentClock().now() - since);
        if (signal?.aborted || !load.wasCancelledByStarter(error)) throw error;
        return this.answer(call, next, store, key);
      },
    );
  }
}
