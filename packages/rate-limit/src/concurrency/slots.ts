import { currentClock } from '@callwrap/core';
import { Waiter, WaitQueue } from '../waiting.js';

/** One running call's claim on a slot. */
export class Hold {
  isRunning = true;
  /** The calls that share one slot form a chain: each lends it to one nested call at a time. */
  lender: Hold | undefined;
  borrower: Hold | undefined;
  /** Nested calls that wait, for this slot or any other. */
  nested: Set<SlotWaiter> | undefined;
  /** A new iterator would step over all that were deleted, and make a large fan-out quadratic. */
  nextNested: Iterator<SlotWaiter> | undefined;

  constructor(
    readonly slots: Slots,
    /** The hold, on any limit, within which this call was made. */
    public outer: Hold | undefined,
  ) {}

  onValue(value: unknown): unknown {
    this.slots.release(this);
    return value;
  }

  onError(error: unknown): never {
    this.slots.release(this);
    throw error;
  }
}

/** Its wait ends with nothing if `maxWaitMs` runs out. */
export class SlotWaiter extends Waiter<Hold | undefined> {
  outer: Hold | undefined;
  /** The running call of the same limit and key that made this one. */
  parent: Hold | undefined;
}

/**
 * The slots of one key. A call that is nested in a running one could wait for ever for the slot
 * that its own caller holds, so the caller lends it that slot. Lending to one call at a time keeps
 * a fan-out within the limit.
 */
export class Slots {
  readonly #max: number;
  readonly #maxWaitMs: number;
  readonly #onIdle: (() => void) | undefined;
  #taken = 0;
  #waiters: WaitQueue<SlotWaiter> | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(max: number, maxWaitMs: number, onIdle?: () => void) {
    this.#max = max;
    this.#maxWaitMs = maxWaitMs;
    this.#onIdle = onIdle;
  }

  get waiting(): number {
    return this.#waiters?.size ?? 0;
  }

  /** Gives a free slot or a borrowed one, if there is either. */
  acquire(outer: Hold | undefined): Hold | undefined {
    if (this.#taken < this.#max) {
      this.#taken++;
      return new Hold(this, outer);
    }
    const parent = this.#parentWithin(outer);
    return parent && !parent.borrower ? lend(parent, new Hold(this, outer)) : undefined;
  }

  enqueue(waiter: SlotWaiter, outer: Hold | undefined): void {
    waiter.outer = outer;
    adopt(this.#parentWithin(outer), waiter);
    this.#waiters ??= new WaitQueue();
    this.#waiters.add(waiter);
    if (!this.#cancelTimer && this.#maxWaitMs < Infinity) this.#expireIn(this.#maxWaitMs);
  }

  leave(waiter: SlotWaiter): void {
    this.#remove(waiter).fail(waiter.signal?.reason);
  }

  release(hold: Hold): void {
    const { lender, borrower, nested } = hold;
    hold.isRunning = false;
    hold.lender = hold.borrower = hold.nested = hold.nextNested = undefined;
    // Otherwise a call that starts its own successor would keep all its forerunners in memory.
    while (hold.outer && !hold.outer.isRunning) hold.outer = hold.outer.outer;
    if (lender) lender.borrower = borrower;
    if (borrower) borrower.lender = lender;

    // A call further out may still be waiting for the nested calls that this one leaves behind.
    const heir = nested && this.#parentWithin(hold.outer);
    if (nested) for (const waiter of nested) adopt(heir, waiter);
    if (lender) this.#lendToNested(lender);
    if (heir) this.#lendToNested(heir);
    if (lender || borrower) return;

    const first = this.#waiters?.first;
    if (first) this.#remove(first).end(new Hold(this, first.outer));
    else if (--this.#taken === 0) this.#onIdle?.();
  }

  #parentWithin(outer: Hold | undefined): Hold | undefined {
    let hold = outer;
    while (hold && !(hold.isRunning && hold.slots === this)) hold = hold.outer;
    return hold;
  }

  #lendToNested(parent: Hold): void {
    if (parent.borrower || !parent.nested?.size) return;
    parent.nextNested ??= parent.nested.values();
    const waiter: SlotWaiter = parent.nextNested.next().value;
    this.#remove(waiter).end(lend(parent, new Hold(this, waiter.outer)));
  }

  #remove(waiter: SlotWaiter): SlotWaiter {
    waiter.parent?.nested?.delete(waiter);
    this.#waiters?.remove(waiter);
    if (this.waiting === 0) {
      this.#cancelTimer?.();
      this.#cancelTimer = undefined;
    }
    return waiter;
  }

  /** All wait equally long, so one timer for the first in the queue serves them all. */
  #expireIn(ms: number): void {
    const clock = currentClock();
    this.#cancelTimer = clock.schedule(() => {
      for (let first = this.#waiters?.first; first; first = this.#waiters?.first) {
        const left = first.since + this.#maxWaitMs - clock.now();
        if (left > 0) return this.#expireIn(left);
        this.#remove(first).end(undefined);
      }
    }, ms);
  }
}

function lend(lender: Hold, borrower: Hold): Hold {
  lender.borrower = borrower;
  borrower.lender = lender;
  return borrower;
}

function adopt(parent: Hold | undefined, waiter: SlotWaiter): void {
  waiter.parent = parent;
  if (!parent) return;
  parent.nested ??= new Set();
  parent.nested.add(waiter);
}
