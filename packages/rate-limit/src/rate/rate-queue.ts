import { currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { WaitQueue } from '../wait-queue.js';
import { Waiter } from '../waiting.js';
import type { LocalQuota, Refusal } from './local-quota.js';
import { endsWithin, wholeMs } from './meter.js';
import type { SharedQuota } from './shared-quota.js';

/** The most calls in one request to a store. Unbatched, a queue would drain one per round trip. */
const MAX_BATCH = 100;

/** What a call has to pass before it starts. With neither quota, there is no limit. */
export interface Quotas {
  /** Grants turns for all processes, ahead of the start. */
  readonly shared?: SharedQuota;
  /** Counts each call at the moment that it starts. */
  readonly local?: LocalQuota;
  readonly capacity: number;
}

/** It resolves with a refusal, or with nothing when its turn has come. It must then `start`. */
export class RateWaiter extends Waiter<Refusal | undefined> {
  isGranted = false;
  cost = 0;
}

/**
 * The calls that wait for one key. Each is woken only after the one before it has started. If they
 * were counted together and the first one blocked, the rest would really start in the next window.
 *
 * One timer is set for when the first call fits. It covers the deadlines too, since the first call
 * never sleeps past its deadline, and those of the others are later.
 */
export class RateQueue {
  readonly waiters = new WaitQueue<RateWaiter>((waiter) => {
    waiter.resolve({ reason: 'limit', waitMs: this.leastWait(0) });
    this.leave(waiter);
  }, null);
  #units = 0;
  #wakeAt = -Infinity;
  /** Set while the queue sleeps, and absent while the store decides or a call is about to start. */
  #cancelTimer: (() => void) | undefined;
  /** The store's last refusal. It also applies to later calls that cost as much or more. */
  #blocked: { cost: number; reason: Refusal['reason']; until: number } | undefined;

  constructor(
    public quotas: Quotas,
    readonly key: Key,
    readonly onEmpty: () => void,
  ) {}

  /** Returns a lower bound on the wait of a call that joins now. */
  leastWait(cost: number): number {
    const quota = this.quotas.shared ?? this.quotas.local;
    const untilAwake = this.#wakeAt - currentClock().now();
    return Math.max(untilAwake, quota?.leastWait(this.key, this.#units + cost) ?? 0);
  }

  add(waiter: RateWaiter, cost: number): void {
    // The limit may have been lowered while a store was deciding.
    waiter.cost = Math.min(cost, this.quotas.capacity);
    this.waiters.add(waiter);
    this.#units += waiter.cost;
  }

  sleep(waitMs: number): void {
    const clock = currentClock();
    this.#blocked = undefined;
    this.#wakeAt = clock.now() + waitMs;
    this.#cancelTimer = clock.schedule(() => this.#drain(), wholeMs(waitMs));
  }

  /** Ends the turn of the call that was woken. It is counted, unless it has been aborted since. */
  start(waiter: RateWaiter): void {
    if (!waiter.signal?.aborted) this.quotas.local?.record(this.key, waiter.cost);
    this.#remove(waiter);
    this.#drain();
  }

  leave(waiter: RateWaiter): void {
    const wasFirst = waiter === this.waiters.first;
    this.#remove(waiter);
    // Only a cheaper call can fit before the time for which the timer is set.
    if (wasFirst && (this.waiters.first?.cost ?? 0) < waiter.cost) this.#wake();
  }

  update(quotas: Quotas): void {
    this.quotas = quotas;
    this.#blocked = undefined;
    this.#units = 0;
    for (let waiter = this.waiters.first; waiter; waiter = waiter.behind) {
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
    this.waiters.remove(waiter);
    this.#units -= waiter.cost;
    return waiter;
  }

  #drain(): void {
    this.#cancelTimer = undefined;
    this.#wakeAt = -Infinity;
    for (let first = this.waiters.first; first; first = this.waiters.first) {
      // One abort can cancel many waiters. The rest must not be admitted when the first leaves.
      if (first.signal?.aborted) {
        this.#remove(first).reject(first.signal.reason);
        continue;
      }
      const { shared } = this.quotas;
      const refusal =
        shared && !first.isGranted ? this.#serveShared(shared, first) : this.#serveLocal(first);
      if (!refusal) return;
      this.#remove(first).resolve(refusal);
    }
    this.onEmpty();
  }

  /** Wakes the first call or sleeps until it fits. Returns a refusal if it cannot wait so long. */
  #serveLocal(first: RateWaiter): Refusal | undefined {
    const { shared, local } = this.quotas;
    const refusal = local?.peek(this.key, first.cost);
    if (!refusal || (shared && refusal.reason === 'max_keys')) first.resolve(undefined);
    else if (first.isGranted || isInTime(first, refusal)) this.sleep(refusal.waitMs);
    else return refusal;
    return undefined;
  }

  /** Asks the store, unless its last refusal already decides the first call. */
  #serveShared(shared: SharedQuota, first: RateWaiter): Refusal | undefined {
    const blocked = this.#blocked;
    const waitMs = blocked ? blocked.until - currentClock().now() : 0;
    const isBlocked = blocked && waitMs > 0 && first.cost >= blocked.cost;
    const refusal = isBlocked && { reason: blocked.reason, waitMs };
    if (refusal && !isInTime(first, refusal)) return refusal;
    if (isBlocked && first.cost === blocked.cost) this.sleep(waitMs);
    else this.#ask(shared, first);
    return undefined;
  }

  async #ask(shared: SharedQuota, first: RateWaiter): Promise<void> {
    const batch = batchFrom(first, this.quotas.capacity);
    const costs = batch.map((waiter) => waiter.cost);
    const calls = batch.map((waiter) => waiter.call);
    try {
      const { admitted, refusal } = await shared.takeEach(this.key, costs, calls);
      for (const waiter of batch.slice(0, admitted)) waiter.isGranted = true;
      this.#blocked = refusal && {
        cost: (batch[admitted] as RateWaiter).cost,
        reason: refusal.reason,
        until: currentClock().now() + wholeMs(refusal.waitMs),
      };
    } catch (error) {
      // A waiter may have left while the store was deciding.
      for (const waiter of batch) if (waiter.isQueued) this.#remove(waiter).reject(error);
    }
    this.#drain();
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
