import { type Clock, currentClock } from '@callwrap/core';
import type { RateLimitError } from '../errors.js';
import type { Key } from '../keys.js';
import { KeyTable } from './key-table.js';
import { capacityOf, type Meter, type Rate, type Usage } from './meter.js';
import type { Settings } from './options.js';
import { SlidingWindow } from './sliding-window.js';
import { TokenBucket } from './token-bucket.js';

/** Why a call is not admitted now, and the least time until it can be. */
export interface Refusal {
  readonly reason: RateLimitError['reason'];
  readonly waitMs: number;
}

function meterFor(rate: Rate): Meter {
  return rate.burst === undefined ? new SlidingWindow(rate) : new TokenBucket(rate);
}

/** A limit that this process counts by itself. */
export class LocalQuota {
  meter: Meter;
  #clock: Clock | undefined;
  #lastNow = -Infinity;
  #unkeyed: Usage | undefined;
  #table: KeyTable;

  constructor(settings: Settings) {
    this.meter = meterFor(settings);
    this.#table = new KeyTable(this.meter, settings.maxKeys);
  }

  /** Counts the call and returns nothing if it fits, and otherwise returns the refusal. */
  take(key: Key, cost: number): Refusal | undefined {
    const now = this.#now();
    const usage = this.#usageOf(key);
    const refusal = this.#refusal(key, usage, now, cost);
    if (!refusal) this.#add(key, usage, now, cost);
    return refusal;
  }

  /** Returns what `take` would, and counts nothing. */
  peek(key: Key, cost: number): Refusal | undefined {
    const now = this.#now();
    return this.#refusal(key, this.#usageOf(key), now, cost);
  }

  /** Counts a call that has been admitted already, whether or not it fits. */
  record(key: Key, cost: number): void {
    const now = this.#now();
    const usage = this.#usageOf(key);
    if (this.#untilRoom(key, usage, now) === 0) this.#add(key, usage, now, cost);
  }

  /** Returns a lower bound on the time until `units` more can have been admitted. */
  leastWait(key: Key, units: number): number {
    const now = this.#now();
    return this.meter.waitFor(this.#usageOf(key), now, units);
  }

  /** What each key has used still counts under the new settings. */
  update(settings: Settings): void {
    const now = this.#now();
    const [before, after] = [this.meter, meterFor(settings)];
    const keepsLogs = before instanceof SlidingWindow && after instanceof SlidingWindow;
    const carry = (usage: Usage): Usage | undefined => {
      const used = before.used(usage, now);
      if (used <= 0) return undefined;
      // This is capped, or a much smaller bucket would start with a debt of hours.
      return keepsLogs ? usage : after.add(undefined, now, Math.min(used, capacityOf(settings)));
    };
    const table = new KeyTable(after, settings.maxKeys);
    for (const [key, usage] of this.#table.usages) {
      const carried = carry(usage);
      if (carried) table.insert(key, carried);
    }
    this.#unkeyed &&= carry(this.#unkeyed);
    this.#table = table;
    this.meter = after;
  }

  #usageOf(key: Key): Usage | undefined {
    return key === undefined ? this.#unkeyed : this.#table.usages.get(key);
  }

  #refusal(key: Key, usage: Usage | undefined, now: number, cost: number): Refusal | undefined {
    const untilFits = this.meter.waitFor(usage, now, cost);
    if (untilFits > 0) return { reason: 'limit', waitMs: untilFits };
    const untilRoom = this.#untilRoom(key, usage, now);
    return untilRoom > 0 ? { reason: 'max_keys', waitMs: untilRoom } : undefined;
  }

  #untilRoom(key: Key, usage: Usage | undefined, now: number): number {
    return usage || key === undefined ? 0 : this.#table.makeRoom(now);
  }

  #add(key: Key, usage: Usage | undefined, now: number, cost: number): void {
    const updated = this.meter.add(usage, now, cost);
    if (updated === usage) return;
    if (key === undefined) this.#unkeyed = updated;
    else if (usage) this.#table.usages.set(key, updated);
    else this.#table.insert(key, updated);
  }

  /**
   * Times from two clocks cannot be compared, so the counts are reset when a test installs another
   * clock, or when time goes backwards, as it does under a test runner's fake timers.
   */
  #now(): number {
    const clock = currentClock();
    const now = clock.now();
    if (clock !== this.#clock || now < this.#lastNow) {
      this.#clock = clock;
      this.#unkeyed = undefined;
      this.#table = new KeyTable(this.meter, this.#table.maxKeys);
    }
    this.#lastNow = now;
    return now;
  }
}
