import { type Call, Task, TaskSearch } from '@callwrap/core';
import { WaitQueue } from '../wait-queue.js';
import { Waiter } from '../waiting.js';

/** What the slots of all keys of one limit share. */
export interface Tally {
  max: number;
  running: number;
  queued: number;
}

/** One running call's claim on a slot. */
export class Hold extends Task {
  /** The calls that share one slot form a chain: each lends it to one nested call at a time. */
  lender: Hold | undefined;
  borrower: Hold | undefined;
  /** The queued calls that this one waits for, and will lend its slot to. */
  nested: Set<SlotWaiter> | undefined;
  /** A new iterator would step over all that were deleted, and make a large fan-out quadratic. */
  nextNested: Iterator<SlotWaiter> | undefined;

  constructor(
    readonly slots: Slots,
    call: Call,
  ) {
    super(call);
  }

  release(): void {
    this.slots.release(this);
  }
}

/** Its wait ends with nothing if `maxWaitMs` runs out. */
export class SlotWaiter extends Waiter<Hold | undefined> {
  readonly outer: Task | undefined = Task.current();
  /** Looks for the running calls that wait for this one. Those found are its `lenders`. */
  search: TaskSearch | undefined;
  lenders: Hold[] | undefined;
}

/**
 * The slots of one key. A running call that waits for another could wait for ever if that one needs
 * a slot, so it lends its own. Lending to one call at a time keeps a fan-out within the limit. A
 * borrowed slot is passed on only to a call that is awaited, so at most two calls work in it.
 */
export class Slots {
  readonly waiters: WaitQueue<SlotWaiter> = new WaitQueue((waiter) =>
    this.remove(waiter).resolve(undefined),
  );
  #taken = 0;

  constructor(
    readonly tally: Tally,
    readonly onIdle: () => void,
  ) {}

  /** Takes a free slot, or borrows one from a call that waits for this one. */
  acquire(call: Call): Hold | undefined {
    if (this.#taken < this.tally.max) {
      this.#taken++;
      return this.#hold(call);
    }
    const caller = Task.current();
    if (!caller) return undefined;
    let lender: Hold | undefined;
    const search = new TaskSearch((task, isCertain) => {
      if (!this.#owns(task)) return false;
      if (mayLend(task, isCertain) && !task.borrower) lender ??= task;
      return true;
    });
    search.from(caller, true);
    search.stop();
    return lender && this.#hold(call, lender);
  }

  enqueue(waiter: SlotWaiter): void {
    this.waiters.add(waiter);
    this.tally.queued++;
    if (!waiter.outer) return;
    waiter.search = new TaskSearch((task, isCertain) => {
      if (!this.#owns(task) || !mayLend(task, isCertain)) return false;
      waiter.lenders ??= [];
      waiter.lenders.push(task);
      task.nested ??= new Set();
      task.nested.add(waiter);
      this.#lendToNested(task);
      return true;
    });
    waiter.search.from(waiter.outer, true);
  }

  remove(waiter: SlotWaiter): SlotWaiter {
    waiter.search?.stop();
    for (const lender of waiter.lenders ?? []) lender.nested?.delete(waiter);
    this.waiters.remove(waiter);
    this.tally.queued--;
    return waiter;
  }

  release(hold: Hold, servesQueue = true): void {
    const { lender, borrower, nested } = hold;
    hold.close();
    hold.lender = hold.borrower = hold.nested = hold.nextNested = undefined;
    this.tally.running--;
    if (lender) lender.borrower = borrower;
    if (borrower) borrower.lender = lender;

    if (lender) this.#lendToNested(lender);
    // A call further out may still be waiting for the nested calls that this one leaves behind.
    for (const waiter of nested ?? []) waiter.search?.beyond(hold);
    if (lender || borrower) return;
    this.#taken--;
    if (servesQueue) this.fill();
  }

  /** Gives the free slots to the first in the queue. */
  fill(): void {
    while (this.waiters.first && this.#taken < this.tally.max) {
      this.#taken++;
      this.#admit(this.waiters.first);
    }
    if (this.#taken === 0) this.onIdle();
  }

  #owns(task: Task): task is Hold {
    return task instanceof Hold && task.slots === this;
  }

  #lendToNested(lender: Hold): void {
    if (lender.borrower || !lender.nested?.size) return;
    lender.nextNested ??= lender.nested.values();
    this.#admit(lender.nextNested.next().value, lender);
  }

  #admit(waiter: SlotWaiter, lender?: Hold): void {
    const hold = this.#hold(waiter.call, lender);
    hold.outer = waiter.outer;
    this.remove(waiter).resolve(hold);
  }

  #hold(call: Call, lender?: Hold): Hold {
    const hold = new Hold(this, call);
    hold.lender = lender;
    if (lender) lender.borrower = hold;
    this.tally.running++;
    return hold;
  }
}

function mayLend(hold: Hold, isAwaiting: boolean): boolean {
  return isAwaiting || !hold.lender;
}
