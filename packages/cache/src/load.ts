import { isCancellation, type Next, replaceSignal, untilAborted } from '@callwrap/core';
import { LoadScope } from './load-scope.js';

/** One run of the function, which all callers of its key wait for. */
export class Load {
  /** Unset while the function has not returned, and if it returned no promise. */
  promise: Promise<unknown> | undefined;
  /** Whether the result can serve only the caller that started the load. */
  isOneShot = false;
  readonly scope: LoadScope = new LoadScope();
  readonly #starter: AbortSignal | undefined;
  readonly #onAbandoned: () => void;
  #controller: AbortController | undefined;
  #waiters = 0;
  #isAbandoned = false;

  constructor(starter: AbortSignal | undefined, onAbandoned: () => void) {
    this.#starter = starter;
    this.#onAbandoned = onAbandoned;
  }

  /** Runs the function under the load's own signal, since other callers may come to depend on it. */
  run(next: Next): unknown {
    if (!this.#starter || this.#starter.aborted) return next();
    return replaceSignal(() => {
      this.#controller ??= new AbortController();
      return this.#controller.signal;
    }, next);
  }

  /** The last caller to leave ends the load, or one that hangs would hold its key for good. */
  wait(signal: AbortSignal | undefined): Promise<unknown> {
    const promise = this.promise as Promise<unknown>;
    this.#waiters++;
    if (!signal) return promise;
    return untilAborted(promise, signal).catch((error: unknown) => {
      if (signal.aborted && --this.#waiters === 0) this.#abandon(signal.reason);
      throw error;
    });
  }

  /** Whether `error` is the abort of the first caller, whose signal came in as an argument. */
  wasCancelledByStarter(error: unknown): boolean {
    return this.#starter?.aborted === true && isCancellation(error, this.#starter);
  }

  get isAbandoned(): boolean {
    return this.#isAbandoned;
  }

  #abandon(reason: unknown): void {
    this.#isAbandoned = true;
    this.#onAbandoned();
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }
}
