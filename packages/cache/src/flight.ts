import { currentClock, isTimeout } from '@callwrap/core';
import type { Load } from './load.js';

/** A caller that aborts sooner than this has changed its mind, which says nothing about the load. */
const LEAST_PATIENCE_MS = 10;

/**
 * Single-flight for one key. It has one load, until callers give up on that. A steady stream of
 * callers would keep a load that hangs alive for ever, so newcomers then start another. The oldest
 * goes on beside it: if it is only slow, it is the first that can end.
 */
export class Flight {
  /** The load that a new caller waits for. */
  joinable: Load | undefined;
  readonly #loads = new Set<Load>();

  constructor(readonly onEmpty: () => void) {}

  add(load: Load): void {
    this.#loads.add(load);
    this.joinable = load;
  }

  /**
   * Counts a caller as waiting, and returns the function to call if it aborts. After one timeout, or
   * two aborts in succession, nobody else joins the load.
   */
  waitFor(load: Load, isStarter: boolean): (reason: unknown) => void {
    const since = currentClock().now();
    const isSecondTry = load.wasGivenUp;
    load.waiters++;
    return (reason) => {
      if (!this.#loads.has(load)) return;
      const gaveUp = currentClock().now() - since >= LEAST_PATIENCE_MS;
      const isOverdue = isTimeout(reason) || (gaveUp && isSecondTry);
      if (isOverdue && this.joinable === load) this.joinable = undefined;
      load.wasGivenUp ||= gaveUp;
      if (isStarter && isTimeout(reason)) load.startersTimeout = reason;
      load.abortReason = isTimeout(reason) ? (load.startersTimeout ?? reason) : reason;
      const [oldest] = this.#loads;
      if (--load.waiters === 0 && load !== oldest) this.#abandon(load);
      this.#endIfUnwanted();
    };
  }

  /** Forgets a load that has ended. */
  remove(load: Load): void {
    if (this.#forget(load)) this.#endIfUnwanted();
  }

  #endIfUnwanted(): void {
    for (const { waiters } of this.#loads) if (waiters > 0) return;
    // This comes first, so that a call which an abort sets off does not find this flight.
    this.onEmpty();
    for (const load of this.#loads) this.#abandon(load);
  }

  #abandon(load: Load): void {
    this.#forget(load);
    load.abandon();
  }

  #forget(load: Load): boolean {
    if (this.joinable === load) this.joinable = undefined;
    return this.#loads.delete(load);
  }
}
