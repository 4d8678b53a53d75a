import { currentClock } from '@callwrap/core';
import { LRUCache } from 'lru-cache';
import type { Key } from './key.js';
import { Flight } from './single-flight.js';

interface Entry {
  readonly value: unknown;
  /** Whether the function returned a promise, in which case a hit must return one too. */
  readonly isPromised: boolean;
  readonly storedAt: number;
}

/** An entry that was stored before a test turned the clock back counts as expired. */
export function ageOf({ storedAt }: Entry): number {
  const ageMs = currentClock().now() - storedAt;
  return ageMs < 0 ? Infinity : ageMs;
}

export class Counts {
  hits = 0;
  staleHits = 0;
  joined = 0;
  misses = 0;
}

/** A store tracks the loads of at least this many keys, however small its `max` is. */
const MIN_FLIGHTS = 10_000;

const one = (): number => 1;

/** The entries and running loads of one function on one receiver. */
export class Store {
  readonly counts: Counts = new Counts();
  readonly #flights = new Map<Key, Flight>();
  #entries: LRUCache<Key, Entry> | undefined;

  constructor(
    readonly max: number,
    readonly receiver: unknown,
    readonly totals: Counts,
  ) {}

  get size(): number {
    return this.#entries?.size ?? 0;
  }

  count(what: keyof Counts): void {
    this.counts[what]++;
    this.totals[what]++;
  }

  entry(key: Key): Entry | undefined {
    return this.#entries?.get(key);
  }

  flight(key: Key): Flight | undefined {
    return this.#flights.get(key);
  }

  /** Returns the key's flight, or a new one if it has none. */
  openFlight(key: Key): Flight {
    const open = this.#flights.get(key);
    if (open) return open;
    if (this.#flights.size >= Math.max(this.max, MIN_FLIGHTS)) {
      this.#flights.delete(this.#flights.keys().next().value as Key);
    }
    const flight: Flight = new Flight(() => this.closeFlight(key, flight));
    this.#flights.set(key, flight);
    return flight;
  }

  /** Stores `entry`, unless the key has been invalidated or the flight abandoned meanwhile. */
  closeFlight(key: Key, flight: Flight, entry?: Entry): void {
    if (this.#flights.get(key) !== flight) return;
    this.#flights.delete(key);
    if (!entry) return;
    // With its `max` option, lru-cache would allocate every slot up front for each instance.
    this.#entries ??= new LRUCache({ maxSize: this.max, sizeCalculation: one });
    this.#entries.set(key, entry);
  }

  delete(key: Key): boolean {
    const wasLoading = this.#flights.delete(key);
    if (!this.#entries?.has(key)) return wasLoading;
    // To delete its last entry, lru-cache wipes every slot that it has ever used.
    if (this.#entries.size === 1) this.#entries = undefined;
    else this.#entries.delete(key);
    return true;
  }

  clear(): void {
    this.#flights.clear();
    this.#entries = undefined;
  }
}
