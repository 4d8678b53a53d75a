import { type Clock, currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { KeyTable } from './key-table.js';
import { capacityOf, type Meter, type Rate, type Usage } from './meter.js';
import type { Grant, Quota, Refusal } from './quota.js';
import { SlidingWindow } from './sliding-window.js';
import { TokenBucket } from './token-bucket.js';

function meterFor(rate: Rate): Meter {
  return rate.burst === undefined ? new SlidingWindow(rate) : new TokenBucket(rate);
}

/** A limit that this process counts by itself. */
export class LocalQuota implements Quota {
  meter: Meter;
  #maxKeys: number;
  #clock: Clock | undefined;
  #lastNow = -Infinity;
  #unkeyed: Usage | undefined;
  #table: KeyTable;

  constructor(rate: Rate, maxKeys: number) {
    this.meter = meterFor(rate);
    this.#maxKeys = maxKeys;
    this.#table = new KeyTable(this.meter, maxKeys);
  }

  /** Admits one call and gives nothing, or gives the reason not to. */
  take(key: Key, cost: number): Refusal | undefined {
    const now = this.#now();
    const usage = this.#usageOf(key);
    const refusal = this.#refusal(key, usage, now, cost);
    if (!refusal) this.#add(key, usage, now, cost);
    return refusal;
  }

  takeEach(key: Key, costs: readonly number[]): Grant {
    for (let admitted = 0; admitted < costs.length; admitted++) {
      const refusal = this.take(key, costs[admitted] as number);
      if (refusal) return { admitted, refusal };
    }
    return { admitted: costs.length, refusal: undefined };
  }

  /** What `take` would answer. It takes nothing. */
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

  leastWait(key: Key, units: number): number {
    const now = this.#now();
    return this.meter.waitFor(this.#usageOf(key), now, units);
  }

  /** What each key has used goes on counting under the new numbers. */
  update(rate: Rate, maxKeys: number): void {
    const now = this.#now();
    const [before, after] = [this.meter, meterFor(rate)];
    const keepsLogs = before instanceof SlidingWindow && after instanceof SlidingWindow;
    const carry = (usage: Usage): Usage | undefined => {
      const used = before.used(usage, now);
      if (used <= 0) return undefined;
      // Capped, or a much smaller bucket would start with a debt of hours.
      return keepsLogs ? usage : after.add(undefined, now, Math.min(used, capacityOf(rate)));
    };
    const table = new KeyTable(after, maxKeys);
    for (const [key, usage] of this.#table.entries()) {
      const carried = carry(usage);
      if (carried) table.insert(key, carried);
    }
    this.#unkeyed &&= carry(this.#unkeyed);
    this.#table = table;
    this.#maxKeys = maxKeys;
    this.meter = after;
  }

  #usageOf(key: Key): Usage | undefined {
    return key === undefined ? this.#unkeyed : this.#table.get(key);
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
    else if (usage) this.#table.replace(key, updated);
    else this.#table.insert(key, updated);
  }

  /**
   * One clock's times mean nothing on another, so a test's new clock starts the limit afresh. A test
   * runner's fake timers show themselves by turning time back.
   */
  #now(): number {
    const clock = currentClock();
    const now = clock.now();
    if (clock !== this.#clock || now < this.#lastNow) {
      this.#clock = clock;
      this.#unkeyed = undefined;
      this.#table = new KeyTable(this.meter, this.#maxKeys);
    }
    this.#lastNow = now;
    return now;
  }
}
