// What both limits need to hold a call back.

import { type Call, currentClock, isThenable, type Target } from '@callwrap/core';
import { AbortableWait } from '@callwrap/core/internal';

export const DEFAULT_MAX_QUEUE = 10_000;

/** The members of a limit's decorator value. */
export interface Steerable<Stats, Changes> {
  readonly stats: Stats;
  /** Changes the given options and keeps the state. A bad one throws, and then nothing changes. */
  update(changes: Changes): void;
}

/** A call that is held back. It ends once: with a `Result`, or with a failure such as an abort. */
export class Waiter<Result> extends AbortableWait<Result> {
  ahead: this | undefined;
  behind: this | undefined;
  isQueued = false;
  /** When it may wait no longer. */
  readonly deadline: number;
  readonly #endWait: () => number;

  /** `leave` takes it out of its queue after an abort. */
  constructor(
    readonly call: Call,
    readonly signal: AbortSignal | undefined,
    maxWaitMs: number,
    leave: () => void,
  ) {
    super(signal, leave);
    this.deadline = currentClock().now() + maxWaitMs;
    this.#endWait = call.queued();
  }

  /**
   * Call this in the caller's async context. `resume` then runs in that context, and not in the one
   * of the timer or call that ends the wait.
   */
  andThen(resume: (result: Result) => unknown): Promise<unknown> {
    return this.promise.then(resume, (error: unknown) => {
      this.report(!this.signal?.aborted || error !== this.signal.reason);
      throw error;
    });
  }

  /** Ends the wait in the telemetry. A call that was not refused may still have been aborted. */
  report(isRefused: boolean): void {
    const outcome = isRefused ? 'refused' : this.signal?.aborted ? 'cancelled' : 'admitted';
    this.call.event('queued', { wait_ms: Math.round(this.#endWait()), outcome }, 'info');
  }
}

/**
 * Tells whether a function's callers expect a promise. The types allow options that wait only on
 * such functions, so it is assumed until the function is seen to return a plain value.
 */
export class ResultKind {
  #maybePromise: boolean;

  constructor(optionsWait: boolean) {
    this.#maybePromise = optionsWait;
  }

  promise(call: Call): boolean {
    return this.#maybePromise || call.isAsync;
  }

  /** Notes what the function has returned, and passes it on. */
  learn(call: Call, result: unknown): unknown {
    if (this.#maybePromise && !call.isAsync && !isThenable(result)) this.#maybePromise = false;
    return result;
  }

  refuse(call: Call, error: unknown): Promise<never> {
    return this.#maybePromise ? Promise.reject(error) : call.refuse(error);
  }
}

/** Refuses the targets that can never hand their caller a promise. */
export function requirePromise(target: Target, need: string): void {
  const { isGenerator, kind } = target;
  if (isGenerator || kind === 'setter' || kind === 'constructor') {
    target.refuse(`${need}, and a ${isGenerator ? 'generator' : kind} returns no promise`);
  }
}
