import { Task } from '@callwrap/core';
import { Reservations, withDefaults } from '@callwrap/core/internal';
import type { Key } from '../keys.js';
import { DEFAULT_MAX_QUEUE } from '../waiting.js';
import { Hold, Slots, type Tally } from './slots.js';

const DEFAULTS = { max: Infinity, maxQueue: DEFAULT_MAX_QUEUE, maxWaitMs: Infinity };

/** A snapshot, over all keys. */
export interface ConcurrencyStats {
  /** The calls that hold a slot, their own or a borrowed one. */
  readonly running: number;
  /** The calls that wait for one. */
  readonly queued: number;
}

/** The state of one `concurrency` value. */
export class Pool {
  options = DEFAULTS;
  readonly reservations: Reservations<Hold> = new Reservations((hold) => hold.release());
  readonly #tally: Tally = { max: 0, running: 0, queued: 0 };
  readonly #inUse = new Map<Key, Slots>();

  constructor(options: Partial<typeof DEFAULTS>) {
    this.update(options);
  }

  get stats(): ConcurrencyStats {
    const { running, queued } = this.#tally;
    return { running: running - this.reservations.held.size, queued };
  }

  update(options: Partial<typeof DEFAULTS>): void {
    this.options = withDefaults(options, DEFAULTS);
    this.#tally.max = this.options.max;
    for (const slots of this.#inUse.values()) slots.fill();
  }

  /** A key has slots only while one of its calls runs. */
  slotsFor(key: Key): Slots {
    let slots = this.#inUse.get(key);
    if (!slots) {
      slots = new Slots(this.#tally, () => key !== undefined && this.#inUse.delete(key));
      this.#inUse.set(key, slots);
    }
    return slots;
  }

  /** Frees one of these slots that is only reserved, and does not give it to the queue. */
  cancelReservation(slots: Slots): boolean {
    for (const [call, hold] of this.reservations.held) {
      if (hold.slots !== slots) continue;
      this.reservations.held.delete(call);
      slots.release(hold, false);
      return true;
    }
    return false;
  }

  /** Whether the running code is within a call that has borrowed a slot of this limit. */
  isOnLoan(): boolean {
    for (let task = Task.current(); task; task = task.outer) {
      if (task instanceof Hold && task.lender && task.slots.tally === this.#tally) return true;
    }
    return false;
  }
}
