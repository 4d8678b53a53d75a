import { type Call, currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { Waiter, WaitQueue } from '../waiting.js';
import { endsWithin, wholeMs } from './meter.js';
import type { Quota, Refusal, Verdict } from './quota.js';

/** Calls in one decision. Without batches, a queue on a store would drain at one per round trip. */
const MAX_BATCH = 100;

/** Its wait ends with nothing if it is admitted. */
export class RateWaiter extends Waiter<Refusal | undefined> {
  constructor(
    call: Call,
    signal: AbortSignal | undefined,
    readonly cost: number,
    readonly deadline: number,
  ) {
    super(call, signal);
  }
}

/**
 * The calls that wait for one key. It has one timer, set for when the first of them fits. That
 * also serves their deadlines: the first never sleeps past its own, and the others' are later.
 */
export class RateQueue {
  readonly #waiters = new WaitQueue<RateWaiter>();
  readonly #quota: Quota;
  readonly #key: Key;
  readonly #capacity: number;
  readonly #onEmpty: () => void;
  #units = 0;
  #wakeAt = -Infinity;
  /** Set while the queue sleeps, and absent while it asks the quota. */
  #cancelTimer: (() => void) | undefined;

  constructor(quota: Quota, key: Key, capacity: number, onEmpty: () => void) {
    this.#quota = quota;
    this.#key = key;
    this.#capacity = capacity;
    this.#onEmpty = onEmpty;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** The least that a call would wait if it joined now. */
  leastWait(cost: number): number {
    const untilAwake = this.#wakeAt - currentClock().now();
    return Math.max(untilAwake, this.#quota.leastWait(this.#key, this.#units + cost));
  }

  add(waiter: RateWaiter): void {
    this.#waiters.add(waiter);
    this.#units += waiter.cost;
  }

  sleep(waitMs: number): void {
    const clock = currentClock();
    this.#wakeAt = clock.now() + waitMs;
    this.#cancelTimer = clock.schedule(() => this.#drain(), wholeMs(waitMs));
  }

  readonly leave = (waiter: RateWaiter): void => {
    const wasFirst = waiter === this.#waiters.first;
    this.#remove(waiter).fail(waiter.signal?.reason);
    if (!wasFirst || !this.#cancelTimer) return;
    // Only a cheaper call can fit before the time for which the timer is set.
    if ((this.#waiters.first?.cost ?? 0) >= waiter.cost) return;
    this.#cancelTimer();
    this.#drain();
  };

  #remove(waiter: RateWaiter): RateWaiter {
    this.#waiters.remove(waiter);
    this.#units -= waiter.cost;
    return waiter;
  }

  #drain(): void {
    this.#cancelTimer = undefined;
    this.#wakeAt = -Infinity;
    for (let batch = this.#nextBatch(); batch[0]; batch = this.#nextBatch()) {
      const costs = batch.map((waiter) => waiter.cost);
      const verdict = this.#quota.takeEach(this.#key, costs, batch[0].call);
      if (verdict instanceof Promise) {
        this.#applyLater(batch, verdict);
        return;
      }
      if (this.#apply(batch, verdict) === 'asleep') return;
    }
    this.#onEmpty();
  }

  #nextBatch(): RateWaiter[] {
    const batch: RateWaiter[] = [];
    let units = 0;
    let waiter = this.#waiters.first;
    while (waiter && batch.length < MAX_BATCH && units < this.#capacity) {
      const { behind, signal } = waiter;
      // One abort can cancel many waiters, and the first one's leaving must not admit the rest.
      if (signal?.aborted) {
        this.#remove(waiter).fail(signal.reason);
      } else {
        batch.push(waiter);
        units += waiter.cost;
      }
      waiter = behind;
    }
    return batch;
  }

  #applyLater(batch: RateWaiter[], verdict: Promise<Verdict>): void {
    verdict.then(
      (given) => {
        if (this.#apply(batch, given) === 'awake') this.#drain();
      },
      (error: unknown) => {
        for (const waiter of batch) if (waiter.isQueued) this.#remove(waiter).fail(error);
        this.#drain();
      },
    );
  }

  #apply(batch: RateWaiter[], { admitted, refusal }: Verdict): 'asleep' | 'awake' {
    // A waiter may have left while a store was deciding.
    for (const waiter of batch.slice(0, admitted)) {
      if (waiter.isQueued) this.#remove(waiter).end(undefined);
    }
    const blocked = batch[admitted];
    if (!refusal || !blocked) return 'awake';

    const now = currentClock().now();
    // The verdict also holds for the calls behind that cost as much or more.
    for (let first = this.#waiters.first; first; first = this.#waiters.first) {
      if (first.cost < blocked.cost) break;
      if (refusal.reason === 'limit' && endsWithin(refusal.waitMs, first.deadline - now)) {
        if (first.cost > blocked.cost) break;
        this.sleep(refusal.waitMs);
        return 'asleep';
      }
      this.#remove(first).end(refusal);
    }
    return 'awake';
  }
}
