import { type Clock, currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { KeyTable } from './key-table.js';
import type { Meter, Rate, Usage } from './meter.js';
import type { Quota, Refusal, Verdict } from './quota.js';
import { SlidingWindow } from './sliding-window.js';
import { TokenBucket } from './token-bucket.js';

/** A limit that this process counts by itself. */
export class LocalQuota implements Quota {
  readonly meter: Meter;
  readonly #maxKeys: number;
  #clock: Clock | undefined;
  #unkeyed: Usage | undefined;
  #table: KeyTable | undefined;

  constructor(rate: Rate, maxKeys: number) {
    this.meter = rate.burst === undefined ? new SlidingWindow(rate) : new TokenBucket(rate);
    this.#maxKeys = maxKeys;
  }

  /** Admits one call and gives nothing, or gives the reason not to. */
  take(key: Key, cost: number, at?: number): Refusal | undefined {
    const now = this.#now(at);
    const usage = this.#usageOf(key);
    const waitMs = this.meter.waitFor(usage, now, cost);
    return waitMs > 0 ? { reason: 'limit', waitMs } : this.#add(key, usage, now, cost);
  }

  takeEach(key: Key, costs: readonly number[]): Verdict {
    for (let admitted = 0; admitted < costs.length; admitted++) {
      const refusal = this.take(key, costs[admitted] as number);
      if (refusal) return { admitted, refusal };
    }
    return { admitted: costs.length, refusal: undefined };
  }

  /** Counts a call that was admitted elsewhere, whether or not it fits. */
  record(key: Key, cost: number): void {
    const now = this.#now();
    this.#add(key, this.#usageOf(key), now, cost);
  }

  leastWait(key: Key, units: number): number {
    const now = this.#now();
    return this.meter.waitFor(this.#usageOf(key), now, units);
  }

  #usageOf(key: Key): Usage | undefined {
    return key === undefined ? this.#unkeyed : this.#table?.get(key);
  }

  #add(key: Key, usage: Usage | undefined, now: number, cost: number): Refusal | undefined {
    const updated = this.meter.add(usage, now, cost);
    return updated === usage ? undefined : this.#store(key, usage, updated, now);
  }

  #store(key: Key, usage: Usage | undefined, updated: Usage, now: number): Refusal | undefined {
    if (key === undefined) {
      this.#unkeyed = updated;
      return undefined;
    }
    this.#table ??= new KeyTable(this.meter, this.#maxKeys);
    if (usage) {
      this.#table.replace(key, updated);
      return undefined;
    }
    const waitMs = this.#table.insert(key, updated, now);
    return waitMs > 0 ? { reason: 'max_keys', waitMs } : undefined;
  }

  /** One clock's times mean nothing on another, so a test's new clock starts the limit afresh. */
  #now(known?: number): number {
    const clock = currentClock();
    if (clock !== this.#clock) {
      this.#clock = clock;
      this.#unkeyed = this.#table = undefined;
    }
    return known ?? clock.now();
  }
}
