import { currentClock, currentSignal, untilAborted } from '@callwrap/core';
import type { Flight } from './flight.js';
import type { Load, LoadResult } from './load.js';
import type { Loader, Request } from './loader.js';
import type { Counts, Entry, Store } from './store.js';

export interface Freshness {
  readonly ttlMs: number;
  readonly staleMs: number;
}

/** An entry from the future was stored before a test turned the clock back, and counts as expired. */
function ageOf({ storedAt }: Entry): number {
  const ageMs = currentClock().now() - storedAt;
  return ageMs < 0 ? Infinity : ageMs;
}

/** Answers a call from an entry, from a running load, or by a new load. */
export class ReadThrough {
  readonly #ttlMs: number;
  readonly #staleMs: number;
  readonly #totals: Counts;
  readonly #loader: Loader;

  constructor({ ttlMs, staleMs }: Freshness, totals: Counts, loader: Loader) {
    this.#ttlMs = ttlMs;
    this.#staleMs = staleMs;
    this.#totals = totals;
    this.#loader = loader;
  }

  answer(request: Request): unknown {
    const { call, next, store, key } = request;
    const entry = store.entry(key);
    if (entry) {
      const ageMs = this.#ttlMs === Infinity ? 0 : ageOf(entry);
      if (ageMs < this.#ttlMs) {
        this.#count(store, 'hits');
        call.event('cache_hit', undefined, 'debug');
        return entry.isPromised ? Promise.resolve(entry.value) : entry.value;
      }
      // A synchronous function has no background in which to refresh.
      if (entry.isPromised && ageMs < this.#ttlMs + this.#staleMs) {
        this.#count(store, 'staleHits');
        call.event('cache_stale_hit', { age_ms: Math.round(ageMs) }, 'debug');
        if (!store.flight(key)) this.#refresh(request);
        return Promise.resolve(entry.value);
      }
    }

    const signal = currentSignal();
    if (signal?.aborted && call.isAsync) return Promise.reject(signal.reason);
    const flight = store.flight(key);
    const running = flight?.joinable;
    if (flight && running?.isPending && !running.task.waitsForCaller) {
      return this.#join(request, flight, running, signal);
    }
    this.#count(store, 'misses');
    call.event('cache_miss', undefined, 'debug');
    // The running load has led to this call, as when a function tries again by calling itself.
    return running ? next() : this.#load(request, signal);
  }

  #count(store: Store, what: keyof Counts): void {
    store.counts[what]++;
    this.#totals[what]++;
  }

  #load(request: Request, signal: AbortSignal | undefined): unknown {
    const { flight, load, result } = this.#loader.start(request, 'miss');
    if (!load.isPending) return result;
    const giveUp = flight.waitFor(load, true);
    if (!signal) return result;
    const promise = result as Promise<unknown>;
    return untilAborted(promise, signal).catch((error: unknown) => {
      if (signal.aborted) {
        request.call.leaveRunning(promise);
        giveUp(signal.reason);
      }
      throw error;
    });
  }

  #refresh(request: Request): void {
    // Its load would be cancelled from the start. The next caller refreshes.
    if (currentSignal()?.aborted) return;
    try {
      const { load, result } = this.#loader.start(request, 'refresh');
      if (load.isPending) request.call.leaveRunning((result as Promise<unknown>).catch(() => {}));
    } catch {
      // The loader has reported it, and the caller gets the stale value.
    }
  }

  async #join(
    request: Request,
    flight: Flight,
    load: Load,
    signal: AbortSignal | undefined,
  ): Promise<unknown> {
    const { call, next, store } = request;
    this.#count(store, 'joined');
    call.event('cache_joined', undefined, 'debug');
    const since = currentClock().now();
    const giveUp = flight.waitFor(load, false);
    const leaveTask = load.task.join();
    // The load may be in a queue. If it is slow, a circuit learns so from the caller that started it.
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
    if (loaded.isCancelled) return this.answer(request);
    throw loaded.error;
  }
}
