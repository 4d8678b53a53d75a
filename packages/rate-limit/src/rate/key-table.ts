import type { Meter, Usage } from './meter.js';

/** This is more than one, so that the table shrinks again after a flood. */
const SWEEPS_PER_NEW_KEY = 3;

/** V8 copies a substring that is shorter than this, and slices a longer one. */
const SHORTEST_SLICE = 13;

/**
 * A key that was cut from a header or a body is a slice, which keeps the whole text alive:
 * 100,000 keys cut from 2 kB strings took 221 MB. `join` makes a real copy.
 */
function ownCopy(key: string): string {
  return key.length < SHORTEST_SLICE ? key : [key[0], key.slice(1)].join('');
}

/**
 * The usage of each key. A key is evicted only once it is idle, so that a flood of other keys
 * cannot reset its limit. Each new key sweeps out a few idle ones, so no timer is needed.
 */
export class KeyTable {
  /** A new key must be added through `insert`. */
  readonly usages = new Map<string, Usage>();
  // A binary min-heap in two arrays. Each time is when its key was expected to become idle. The key
  // may have been used since, so that is checked again when it reaches the top.
  readonly #times: number[] = [];
  readonly #keys: string[] = [];

  constructor(
    readonly meter: Meter,
    readonly maxKeys: number,
  ) {}

  /** Returns 0 if there is room for a new key, or else the least time until there is. */
  makeRoom(now: number): number {
    const times = this.#times;
    for (let swept = 0; times.length > 0 && (times[0] as number) <= now; swept++) {
      if (swept >= SWEEPS_PER_NEW_KEY && times.length < this.maxKeys) break;
      this.#sweepTop(now);
    }
    return times.length >= this.maxKeys ? (times[0] as number) - now : 0;
  }

  insert(given: string, usage: Usage): void {
    const times = this.#times;
    const key = ownCopy(given);
    this.usages.set(key, usage);
    const time = this.meter.idleAt(usage);
    let at = times.length;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if ((times[parent] as number) <= time) break;
      this.#put(at, times[parent] as number, this.#keys[parent] as string);
      at = parent;
    }
    this.#put(at, time, key);
  }

  #sweepTop(now: number): void {
    const key = this.#keys[0] as string;
    const idleAt = this.meter.idleAt(this.usages.get(key) as Usage);
    if (idleAt > now) {
      this.#replaceTop(idleAt, key);
      return;
    }
    this.usages.delete(key);
    const lastTime = this.#times.pop() as number;
    const lastKey = this.#keys.pop() as string;
    if (this.#times.length > 0) this.#replaceTop(lastTime, lastKey);
  }

  #replaceTop(time: number, key: string): void {
    const times = this.#times;
    let at = 0;
    for (let child = 1; child < times.length; child = 2 * at + 1) {
      if ((times[child + 1] ?? Infinity) < (times[child] as number)) child++;
      if (time <= (times[child] as number)) break;
      this.#put(at, times[child] as number, this.#keys[child] as string);
      at = child;
    }
    this.#put(at, time, key);
  }

  #put(at: number, time: number, key: string): void {
    this.#times[at] = time;
    this.#keys[at] = key;
  }
}
