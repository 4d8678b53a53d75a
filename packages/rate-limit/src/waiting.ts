// What both limits need to hold a call back.

import { type Call, currentClock, isThenable, type Target } from '@callwrap/core';
import { AbortableWait } from '@callwrap/core/internal';

export const DEFAULT_MAX_QUEUE = 10_000;

/** A call that is held back. It ends once: with a `Result`, or with a failure such as an abort. */
export class Waiter<Result> extends AbortableWait<Result> {
  ahead: this | undefined;
  behind: this | undefined;
  isQueued = false;
  /** When it may wait no longer. */
  readonly deadline: number;
  readonly #endWait: () => number;
  #cancelTimer: (() => void) | undefined;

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
      this.report(this.signal?.aborted && error === this.signal.reason ? 'cancelled' : 'refused');
      throw error;
    });
  }

  /**
   * Gives it a timer of its own. A queue has one for all, since deadlines come in the order of arrival,
   * but that does not hold for a call that comes after `maxWaitMs` was lowered.
   */
  expireAlone(expire: () => void): void {
    const clock = currentClock();
    this.#cancelTimer = clock.schedule(expire, this.deadline - clock.now());
  }

  report(outcome: 'admitted' | 'refused' | 'cancelled'): void {
    this.#cancelTimer?.();
    this.call.event('queued', { wait_ms: Math.round(this.#endWait()), outcome }, 'info');
  }
}

export interface Linked<W> {
  ahead: W | undefined;
  behind: W | undefined;
  isQueued: boolean;
}

/** First in, first out. A linked list, so that a waiter leaves from anywhere in constant time. */
export class WaitQueue<W extends Linked<W>> {
  first: W | undefined;
  size = 0;
  #last: W | undefined;

  add(waiter: W): void {
    waiter.isQueued = true;
    waiter.ahead = this.#last;
    if (this.#last) this.#last.behind = waiter;
    else this.first = waiter;
    this.#last = waiter;
    this.size++;
  }

  remove(waiter: W): void {
    const { ahead, behind } = waiter;
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.#last = ahead;
    waiter.ahead = waiter.behind = undefined;
    waiter.isQueued = false;
    this.size--;
  }
}

/**
 * Tells whether one target's callers expect a promise. The types let waiting options onto such
 * functions alone, so it is taken to be so until the function is seen to return a plain value.
 */
export class Returns {
  #maybePromise: boolean;

  constructor(optionsWait: boolean) {
    this.#maybePromise = optionsWait;
  }

  promise(call: Call): boolean {
    return this.#maybePromise || call.isAsync;
  }

  /** Gives `result`, which is what the function has returned. */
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
