import { currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { WaitQueue } from '../wait-queue.js';
import { Waiter } from '../waiting.js';
import type { LocalQuota } from './local-quota.js';
import { endsWithin, wholeMs } from './meter.js';
import type { Grant, Quota, Refusal } from './quota.js';

/** Calls in one decision. Without batches, a queue on a store would drain at one per round trip. */
const MAX_BATCH = 100;

/** What a call has to pass before it starts. With neither gate, there is no limit. */
export interface Quotas {
  /** Grants turns for all processes, ahead of the start. */
  readonly store: Quota | undefined;
  /** Counts each call at the moment that it starts. */
  readonly starts: LocalQuota | undefined;
  readonly capacity: number;
}

/** Its wait ends with nothing if its turn has come. It must then `start` or `leave`. */
export class RateWaiter extends Waiter<Refusal | undefined> {
  isGranted = false;
  cost = 0;
}

/**
 * The calls that wait for one key. They are woken one by one, each once the one before has started.
 * If they were counted together, a stall in the first would move the rest into the next window.
 *
 * It has one timer, set for when the first of them fits. That also serves their deadlines: the
 * first never sleeps past its own, and the others' are later.
 */
export class RateQueue {
  readonly #waiters = new WaitQueue<RateWaiter>((waiter) => {
    waiter.resolve({ reason: 'limit', waitMs: this.leastWait(0) });
    this.leave(waiter);
  }, null);
  readonly #key: Key;
  readonly #onEmpty: () => void;
  #quotas: Quotas;
  #units = 0;
  #wakeAt = -Infinity;
  /** Set while the queue sleeps, and absent while the store decides or a call is about to start. */
  #cancelTimer: (() => void) | undefined;
  /** The store's last no, which also holds for the calls behind that cost as much or more. */
  #blocked: { cost: number; reason: Refusal['reason']; until: number } | undefined;

  constructor(quotas: Quotas, key: Key, onEmpty: () => void) {
    this.#quotas = quotas;
    this.#key = key;
    this.#onEmpty = onEmpty;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** The least that a call would wait if it joined now. */
  leastWait(cost: number): number {
    const quota = this.#quotas.store ?? this.#quotas.starts;
    const untilAwake = this.#wakeAt - currentClock().now();
    return Math.max(untilAwake, quota?.leastWait(this.#key, this.#units + cost) ?? 0);
  }

  add(waiter: RateWaiter, cost: number): void {
    // The limit may have been lowered while a store was deciding.
    waiter.cost = Math.min(cost, this.#quotas.capacity);
    this.#waiters.add(waiter);
    this.#units += waiter.cost;
  }

  sleep(waitMs: number): void {
    const clock = currentClock();
    this.#blocked = undefined;
    this.#wakeAt = clock.now() + waitMs;
    this.#cancelTimer = clock.schedule(() => this.#drain(), wholeMs(waitMs));
  }

  /** Ends the turn of the call that was woken. It takes quota unless it has been aborted since. */
  start(waiter: RateWaiter): void {
    if (!waiter.signal?.aborted) this.#quotas.starts?.record(this.#key, waiter.cost);
    this.#remove(waiter);
    this.#drain();
  }

  leave(waiter: RateWaiter): void {
    const wasFirst = waiter === this.#waiters.first;
    this.#remove(waiter);
    // Only a cheaper call can fit before the time for which the timer is set.
    if (wasFirst && (this.#waiters.first?.cost ?? 0) < waiter.cost) this.#wake();
  }

  update(quotas: Quotas): void {
    this.#quotas = quotas;
    this.#blocked = undefined;
    this.#units = 0;
    for (let waiter = this.#waiters.first; waiter; waiter = waiter.behind) {
      // A call that costs more than the new limit admits at once would never get its turn.
      waiter.cost = Math.min(waiter.cost, quotas.capacity);
      this.#units += waiter.cost;
    }
    this.#wake();
  }

  #wake(): void {
    if (!this.#cancelTimer) return;
    this.#cancelTimer();
    this.#drain();
  }

  #remove(waiter: RateWaiter): RateWaiter {
    this.#waiters.remove(waiter);
    this.#units -= waiter.cost;
    return waiter;
  }

  #drain(): void {
    this.#cancelTimer = undefined;
    this.#wakeAt = -Infinity;
    while (this.#waiters.first) if (this.#serve(this.#waiters.first) === 'stays') return;
    this.#onEmpty();
  }

  #serve(first: RateWaiter): 'stays' | 'gone' {
    const { store, starts } = this.#quotas;
    // One abort can cancel many waiters, and the first one's leaving must not admit the rest.
    if (first.signal?.aborted) {
      this.#remove(first).reject(first.signal.reason);
      return 'gone';
    }
    if (store && !first.isGranted) return this.#serveFromStore(store, first);
    const refusal = starts?.peek(this.#key, first.cost);
    if (!refusal || (store && refusal.reason === 'max_keys')) first.resolve(undefined);
    else if (first.isGranted || isInTime(first, refusal)) this.sleep(refusal.waitMs);
    else return this.#refuse(first, refusal);
    return 'stays';
  }

  #serveFromStore(store: Quota, first: RateWaiter): 'stays' | 'gone' {
    const blocked = this.#blocked;
    const waitMs = blocked ? blocked.until - currentClock().now() : 0;
    if (blocked && waitMs > 0 && first.cost >= blocked.cost) {
      const refusal = { reason: blocked.reason, waitMs };
      if (!isInTime(first, refusal)) return this.#refuse(first, refusal);
      if (first.cost === blocked.cost) {
        this.sleep(waitMs);
        return 'stays';
      }
    }
    this.#ask(store, first);
    return 'stays';
  }

  #refuse(waiter: RateWaiter, refusal: Refusal): 'gone' {
    this.#remove(waiter).resolve(refusal);
    return 'gone';
  }

  async #ask(store: Quota, first: RateWaiter): Promise<void> {
    const batch = batchFrom(first, this.#quotas.capacity);
    const costs = batch.map((waiter) => waiter.cost);
    const calls = batch.map((waiter) => waiter.call);
    try {
      this.#accept(batch, await store.takeEach(this.#key, costs, first.call, calls));
    } catch (error) {
      // A waiter may have left while the store was deciding.
      for (const waiter of batch) if (waiter.isQueued) this.#remove(waiter).reject(error);
    }
    this.#drain();
  }

  #accept(batch: RateWaiter[], { admitted, refusal }: Grant): void {
    for (const waiter of batch.slice(0, admitted)) waiter.isGranted = true;
    this.#blocked = refusal && {
      cost: (batch[admitted] as RateWaiter).cost,
      reason: refusal.reason,
      until: currentClock().now() + wholeMs(refusal.waitMs),
    };
  }
}

function isInTime(waiter: RateWaiter, { reason, waitMs }: Refusal): boolean {
  return reason === 'limit' && endsWithin(waitMs, waiter.deadline - currentClock().now());
}

function batchFrom(first: RateWaiter, capacity: number): RateWaiter[] {
  const batch: RateWaiter[] = [];
  let units = 0;
  let waiter: RateWaiter | undefined = first;
  for (; waiter && batch.length < MAX_BATCH && units < capacity; waiter = waiter.behind) {
    if (waiter.signal?.aborted) continue;
    batch.push(waiter);
    units += waiter.cost;
  }
  return batch;
}
