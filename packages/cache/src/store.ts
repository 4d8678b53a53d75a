import { LRUCache } from 'lru-cache';
import type { Key } from './key.js';
import type { Load } from './load.js';

export interface Entry {
  readonly value: unknown;
  /** Whether the function gave the value through a promise, as a hit then must. */
  readonly isPromised: boolean;
  readonly storedAt: number;
}

export class Counts {
  hits = 0;
  staleHits = 0;
  joined = 0;
  misses = 0;
}

/** The least number of loads that a store keeps track of, however small its `max`. */
const MIN_LOADS = 10_000;

const one = (): number => 1;

/** The entries and running loads of one function on one receiver. */
export class Store {
  readonly counts: Counts = new Counts();
  readonly #max: number;
  readonly #loads = new Map<Key, Load>();
  #entries: LRUCache<Key, Entry> | undefined;

  constructor(
    max: number,
    readonly receiver: unknown,
  ) {
    this.#max = max;
  }

  get size(): number {
    return this.#entries?.size ?? 0;
  }

  entry(key: Key): Entry | undefined {
    return this.#entries?.get(key);
  }

  load(key: Key): Load | undefined {
    return this.#loads.get(key);
  }

  begin(key: Key, load: Load): void {
    if (this.#loads.size >= Math.max(this.#max, MIN_LOADS)) {
      this.#loads.delete(this.#loads.keys().next().value as Key);
    }
    this.#loads.set(key, load);
  }

  /** Ends a load. Its entry is kept only if the key was not deleted or given up in the meantime. */
  end(key: Key, load: Load, entry?: Entry): void {
    if (this.#loads.get(key) !== load) return;
    this.#loads.delete(key);
    if (!entry) return;
    // lru-cache allocates all of `max` at once, which each instance would pay. `maxSize` grows.
    this.#entries ??= new LRUCache({ maxSize: this.#max, sizeCalculation: one });
    this.#entries.set(key, entry);
  }

  delete(key: Key): boolean {
    const wasLoading = this.#loads.delete(key);
    if (!this.#entries?.has(key)) return wasLoading;
    // To delete its last entry, lru-cache wipes every slot that it has ever used.
    if (this.#entries.size === 1) this.#entries = undefined;
    else this.#entries.delete(key);
    return true;
  }

  clear(): void {
    this.#loads.clear();
    this.#entries = undefined;
  }
}
