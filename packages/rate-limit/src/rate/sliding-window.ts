import { type Meter, type Rate, ROUNDING, type Usage } from './meter.js';

/**
 * A window holds this many admissions with their exact times. Further ones merge with the newest
 * if it is in the same 1/SLOTS of `perMs`, and the merged entry takes the later time. So quota can
 * come back one slot late but never early, and a log has at most 2 × SLOTS + 1 live entries.
 */
export const SLOTS = 1000;

// A usage is [units in the window, index of the oldest live entry, time, cost, time, cost, …].
const USED = 0;
const OLDEST = 1;
const ENTRIES = 2;
/** `push` reserves 16 spare elements, which would double the memory of a key with few calls. */
const SHORT_LOG = 12;

/** A sliding window log. It never admits more than `limit` in any `perMs`. */
export class SlidingWindow implements Meter {
  readonly #limit: number;
  readonly #perMs: number;
  readonly #slotMs: number;

  constructor({ limit, perMs }: Rate) {
    this.#limit = limit;
    this.#perMs = perMs;
    this.#slotMs = perMs / SLOTS;
  }

  waitFor(log: Usage | undefined, now: number, units: number): number {
    const used = log ? this.used(log, now) : 0;
    return used + units <= this.#limit + ROUNDING ? 0 : this.#untilFree(log, now, used, units);
  }

  #untilFree(log: Usage | undefined, now: number, used: number, units: number): number {
    const wholeWindows = Math.max(0, Math.ceil((units - ROUNDING) / this.#limit) - 1);
    let excess = used + units - (wholeWindows + 1) * this.#limit;
    let waitMs = 0;
    for (let i = log?.[OLDEST] ?? 0; log && i < log.length && excess > ROUNDING; i += 2) {
      waitMs = (log[i] as number) + this.#perMs - now;
      excess -= log[i + 1] as number;
    }
    return waitMs + wholeWindows * this.#perMs;
  }

  add(log: Usage | undefined, now: number, cost: number): Usage {
    if (!log) return [cost, ENTRIES, now, cost];
    log[USED] = this.used(log, now) + cost;
    const newest = log.length - 2;
    const isLong = log.length - (log[OLDEST] as number) >= 2 * SLOTS;
    if (isLong && this.#slotOf(log[newest] as number) === this.#slotOf(now)) {
      log[newest] = now;
      (log[newest + 1] as number) += cost;
      return log;
    }
    if (log.length < SHORT_LOG) return log.concat([now, cost]);
    log.push(now, cost);
    return log;
  }

  idleAt(log: Usage): number {
    return log.length > ENTRIES ? (log[log.length - 2] as number) + this.#perMs : -Infinity;
  }

  #slotOf(time: number): number {
    return Math.floor(time / this.#slotMs);
  }

  /** Drops the entries that have left the window, and returns the units still in it. */
  used(log: Usage, now: number): number {
    const oldest = log[OLDEST] as number;
    const isDue = oldest < log.length && (log[oldest] as number) + this.#perMs <= now;
    return isDue ? this.#drop(log, now) : (log[USED] as number);
  }

  #drop(log: Usage, now: number): number {
    let oldest = log[OLDEST] as number;
    let used = log[USED] as number;
    while (oldest < log.length && (log[oldest] as number) + this.#perMs <= now) {
      used -= log[oldest + 1] as number;
      oldest += 2;
    }
    // Closing the gap once it is half of the log keeps the cost per entry constant. Summing afresh
    // keeps the rounding of fractional costs from building up.
    if (oldest * 2 >= log.length) {
      log.splice(ENTRIES, oldest - ENTRIES);
      oldest = ENTRIES;
      used = 0;
      for (let i = ENTRIES + 1; i < log.length; i += 2) used += log[i] as number;
    }
    log[OLDEST] = oldest;
    log[USED] = used;
    return used;
  }
}
