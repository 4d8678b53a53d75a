import {
  type AnyFunction,
  type Call,
  cancellable,
  currentClock,
  currentSignal,
  type Decorator,
  defineDecorator,
  isThenable,
  type Layer,
  type Next,
  type Target,
  Task,
  type Unchecked,
  untilAborted,
} from '@callwrap/core';
import { ask, isReplay, isSingleUse } from '@callwrap/core/internal';
import type { Key } from './key.js';
import { CACHED_CHECKS, type CachedOptions, LARGEST_MAX, verify } from './options.js';
import type { Flight, Load, LoadResult } from './single-flight.js';
import { ageOf, type Store } from './store.js';
import { Stores } from './stores.js';

export type Cached = Decorator & {
  <This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: CachedOptions<This, Args, Result> & { staleMs?: undefined },
  ): Decorator<This, Args, Result>;
  <This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options: CachedOptions<This, Args, Result>,
  ): Decorator<This, Args, PromiseLike<Result>>;
};

/** What all calls of one function share. */
interface Rules {
  readonly ttlMs: number;
  readonly staleMs: number;
  readonly when: AnyFunction | undefined;
  /** A cached getter is a lazy field, so it may hold a single-use value such as a stream. */
  readonly isGetter: boolean;
  hasReturnedSync: boolean;
}

/** Answers one call from an entry, from a load that is running, or by a new load. */
class Lookup {
  constructor(
    readonly rules: Rules,
    readonly call: Call,
    readonly next: Next,
    readonly store: Store,
    readonly key: Key,
  ) {}

  run(): unknown {
    const { rules, call, next, store, key } = this;
    const entry = store.entry(key);
    if (entry) {
      const ageMs = rules.ttlMs === Infinity ? 0 : ageOf(entry);
      if (ageMs < rules.ttlMs) {
        // These are spelled out, since the computed key in `count` costs a hit about 50 ns.
        store.counts.hits++;
        store.totals.hits++;
        call.event('cache_hit', undefined, 'debug');
        return entry.isPromised ? Promise.resolve(entry.value) : entry.value;
      }
      // Stale-while-revalidate. A synchronous function cannot be refreshed in the background.
      if (entry.isPromised && ageMs < rules.ttlMs + rules.staleMs) {
        store.count('staleHits');
        call.event('cache_stale_hit', { age_ms: Math.round(ageMs) }, 'debug');
        // Under an aborted signal the refresh would be cancelled, so the next caller starts it.
        if (!store.flight(key) && !currentSignal()?.aborted) this.#refresh(store.openFlight(key));
        return Promise.resolve(entry.value);
      }
    }

    const signal = currentSignal();
    if (signal?.aborted && call.isAsync) return Promise.reject(signal.reason);
    const flight = store.flight(key);
    const running = flight?.joinable;
    if (flight && running?.isPending && !running.task.waitsForCaller) {
      return this.#join(flight, running, signal);
    }
    store.count('misses');
    call.event('cache_miss', undefined, 'debug');
    // If a load is running, it has made this call itself, and waiting for it would deadlock.
    return running ? next() : this.#miss(store.openFlight(key), signal);
  }

  #miss(flight: Flight, signal: AbortSignal | undefined): unknown {
    const load = flight.addLoad(new Task(this.call));
    const result = this.#load(flight, load, false) as Promise<unknown>;
    if (!load.isPending) return result;
    const giveUp = flight.addWaiter(load, true);
    if (!signal) return result;
    return untilAborted(result, signal).catch((error: unknown) => {
      if (signal.aborted) {
        this.call.leaveRunning(result);
        giveUp(signal.reason);
      }
      throw error;
    });
  }

  #refresh(flight: Flight): void {
    const load = flight.addLoad(new Task(this.call, true));
    try {
      const result = this.#load(flight, load, true) as Promise<unknown>;
      if (load.isPending) this.call.leaveRunning(result.catch(() => {}));
    } catch {
      // The failure has been reported, and the caller gets the stale value.
    }
  }

  async #join(flight: Flight, load: Load, signal: AbortSignal | undefined): Promise<unknown> {
    const { call, next, store } = this;
    store.count('joined');
    call.event('cache_joined', undefined, 'debug');
    const since = currentClock().now();
    const giveUp = flight.addWaiter(load, false);
    const leaveTask = load.task.join();
    // This wait counts as queueing. A circuit breaker learns of a slow load from its starter only.
    const resume = call.heldBack();
    let loaded: LoadResult;
    try {
      loaded = await load.join(signal);
    } catch (reason) {
      giveUp(reason);
      throw reason;
    } finally {
      leaveTask?.();
      resume();
      call.waited(currentClock().now() - since);
    }
    if ('value' in loaded) return loaded.isSingleUse ? next() : loaded.value;
    if (loaded.isCancelled) return this.run();
    throw loaded.error;
  }

  /** Runs the function, stores its result if that may be kept, and passes it to those who joined. */
  #load(flight: Flight, load: Load, isRefresh: boolean): unknown {
    const { rules, call, next, store, key } = this;
    // No caller waits for a refresh, so its failure would otherwise go unseen.
    const report = (err: unknown): void => {
      if (isRefresh && !load.isAbandoned) call.event('cache_refresh_failed', { err }, 'warn');
    };
    const onValue = (value: unknown): unknown => {
      const { when, isGetter } = rules;
      const isOneShot = !isGetter && isSingleUse(value);
      if (isOneShot) call.event('cache_bypass', { reason: 'one_shot_result' }, 'warn');
      const verdict = call.judgeValue(value);
      if (verdict.status !== 'return') report(verdict.error);
      else if (!isOneShot && !load.isAbandoned && (!when || ask(call, 'when', when, value))) {
        const entry = { value, isPromised: load.isPending, storedAt: currentClock().now() };
        store.closeFlight(key, flight, entry);
      }
      flight.endLoad(load, { value, isSingleUse: isOneShot });
      return value;
    };
    const onError = (error: unknown): never => {
      const isCancelled = call.judgeError(error).status === 'cancelled';
      if (!isCancelled) report(error);
      flight.endLoad(load, { error, isCancelled });
      throw error;
    };

    let result: unknown;
    try {
      // No caller can join the load of a synchronous function, so it needs no async context.
      const isSync = rules.hasReturnedSync && !call.isAsync;
      result = load.run(isSync ? next : () => load.task.run(next));
    } catch (error) {
      return onError(error);
    }
    load.isPending = isThenable(result);
    if (load.isPending) return Promise.resolve(result).then(onValue, onError);
    rules.hasReturnedSync = true;
    return onValue(result);
  }
}

function setUp(options: CachedOptions, target: Target): Layer {
  if (target.isGenerator) target.refuse('a generator can be read only once. Return an array');
  if (target.kind === 'setter') target.refuse('a hit would skip the assignment');
  if (target.kind === 'constructor') target.refuse('new must give a new object. Cache a factory');
  if (target.inner.includes('authorize')) {
    target.refuse('a hit would skip the authorize below it. Put authorize above cached');
  }
  const { ttlMs = Infinity, staleMs = 0, max = 1000, scope, when } = options;
  const isGetter = target.kind === 'getter';
  const rules: Rules = { ttlMs, staleMs, when, isGetter, hasReturnedSync: false };
  // This does not use `target.shared`, since two functions must never see each other's results.
  const stores = new Stores(Math.min(max, LARGEST_MAX), scope === 'shared', options.key);
  target.expose(stores);

  return cancellable(options.signal, (call, next) => {
    // A further subscription gets an old result, which must not be stored as a fresh one.
    if (isReplay(call)) return next();
    let key: Key | undefined;
    try {
      key = stores.keyFor(call.name, call.self, call.args);
    } catch (error) {
      return call.refuse(error);
    }
    if (key !== undefined) {
      return new Lookup(rules, call, next, stores.storeFor(call.self), key).run();
    }
    call.event('cache_bypass', { reason: 'key_too_large' }, 'warn');
    return next();
  });
}

/** Memoizes a function by its arguments. Concurrent misses share one load (single-flight). */
export const cached: Cached = defineDecorator<CachedOptions>('cached', setUp, {
  options: CACHED_CHECKS,
  verify,
});
