import {
  currentClock,
  currentSignal,
  isTimeout,
  type Next,
  replaceSignal,
  type Task,
} from '@callwrap/core';
import { AbortableWait } from '@callwrap/core/internal';

/** A caller that aborts sooner than this has changed its mind, so it does not show a slow load. */
const MIN_WAIT_MS = 10;

/** What the callers that joined a load get from it. */
export type LoadResult =
  /** A single-use value, such as a stream, can serve only the caller that started the load. */
  | { readonly value: unknown; readonly isSingleUse: boolean }
  /** `isCancelled` is set if that caller aborted the load, through a signal among its arguments. */
  | { readonly error: unknown; readonly isCancelled: boolean };

/** One run of the function, which several callers with the same key may wait for. */
export class Load {
  /** Whether the function has returned a promise. Before that, there is nothing to wait for. */
  isPending = false;
  isAbandoned = false;
  waiters = 0;
  /** Whether a caller has waited for it and given up. */
  wasGivenUp = false;
  /** The timeout of the caller that started it. Only that one knows of time spent in a queue. */
  starterTimeout: unknown;
  /** The reason with which it is aborted if it is abandoned. */
  abortReason: unknown;
  readonly joiners = new Set<AbortableWait<LoadResult>>();
  #controller: AbortController | undefined;

  /** The task is a separate object, since any timer or socket that the load opens keeps it alive. */
  constructor(readonly task: Task) {}

  get controller(): AbortController {
    this.#controller ??= new AbortController();
    return this.#controller;
  }

  /** Runs the function under the load's own signal, since other callers may come to depend on it. */
  run(next: Next): unknown {
    const signal = currentSignal();
    return !signal || signal.aborted ? next() : replaceSignal(() => this.controller.signal, next);
  }

  /**
   * A caller that joins does not wait on the function's promise, since V8 ends an error's async
   * stack at a promise that has more than one waiter.
   */
  join(signal: AbortSignal | undefined): Promise<LoadResult> {
    const wait = new AbortableWait<LoadResult>(signal, () => this.joiners.delete(wait));
    this.joiners.add(wait);
    return wait.promise;
  }
}

/**
 * Single-flight for one key. It has one load until callers give up on it. New callers then start
 * another, or a steady stream of them would keep a hung load alive for ever. The oldest load keeps
 * running while anyone waits: if it is only slow, it will be the first to finish.
 */
export class Flight {
  /** The load that a new caller waits for. */
  joinable: Load | undefined;
  readonly #loads = new Set<Load>();

  constructor(readonly onEmpty: () => void) {}

  addLoad(task: Task): Load {
    this.joinable = new Load(task);
    this.#loads.add(this.joinable);
    return this.joinable;
  }

  /**
   * Counts a caller as waiting, and returns the function to call if it aborts. After one timeout, or
   * two aborts in succession, no further caller joins the load.
   */
  addWaiter(load: Load, isStarter: boolean): (reason: unknown) => void {
    const since = currentClock().now();
    const isSecondTry = load.wasGivenUp;
    load.waiters++;
    return (reason) => {
      if (!this.#loads.has(load)) return;
      const gaveUp = currentClock().now() - since >= MIN_WAIT_MS;
      const isOverdue = isTimeout(reason) || (gaveUp && isSecondTry);
      if (isOverdue && this.joinable === load) this.joinable = undefined;
      load.wasGivenUp ||= gaveUp;
      if (isStarter && isTimeout(reason)) load.starterTimeout = reason;
      load.abortReason = isTimeout(reason) ? (load.starterTimeout ?? reason) : reason;
      const [oldest] = this.#loads;
      if (--load.waiters === 0 && load !== oldest) this.#abandon(load);
      this.#endIfUnwanted();
    };
  }

  endLoad(load: Load, result: LoadResult): void {
    if (this.#forget(load)) this.#endIfUnwanted();
    load.task.close();
    for (const wait of load.joiners) wait.resolve(result);
    load.joiners.clear();
  }

  #endIfUnwanted(): void {
    for (const { waiters } of this.#loads) if (waiters > 0) return;
    // This comes first, so that a call made by an abort listener does not find this flight.
    this.onEmpty();
    for (const load of this.#loads) this.#abandon(load);
  }

  #abandon(load: Load): void {
    this.#forget(load);
    load.isAbandoned = true;
    load.controller.abort(load.abortReason);
  }

  #forget(load: Load): boolean {
    if (this.joinable === load) this.joinable = undefined;
    return this.#loads.delete(load);
  }
}
