import {
  type AnyFunction,
  type Call,
  currentClock,
  type Deadline,
  isThenable,
  type Next,
  onAbort,
} from '@callwrap/core';
import { discard } from '@callwrap/core/internal';
import { TimeoutError } from './timeout-error.js';

export interface RaceRules {
  readonly ms: number;
  readonly fallback?: AnyFunction;
  /** Whether the deadline goes on until a stream that comes back has ended. */
  readonly streams?: boolean;
}

/** One call against its deadline and its caller's signal. */
export class Race {
  readonly #deadline: Deadline;
  #cancelTimer: (() => void) | undefined;
  #unsubscribe: (() => void) | undefined;
  #controller: AbortController | undefined;
  #stopped: { reason: unknown } | undefined;
  #answer: { resolve(value: unknown): void; reject(reason: unknown): void } | undefined;
  /** Ends the wait of the layers above for work that the caller has left. */
  #onIdle: (() => void) | undefined;

  constructor(
    readonly call: Call,
    readonly rules: RaceRules,
    outer: AbortSignal | undefined,
  ) {
    const { ms } = rules;
    this.#deadline = call.deadline(ms);
    if (ms < Infinity) this.#cancelTimer = currentClock().schedule(() => this.#expire(), ms);
    this.#unsubscribe = outer && onAbort(outer, () => this.#abort(outer.reason));
  }

  run(next: Next): unknown {
    let work: unknown;
    try {
      work = this.#deadline.run(
        () => this.#signal(),
        () => start(next),
      );
    } catch (error) {
      this.#settle(error);
      throw error;
    }
    if (!isThenable(work)) return this.#handOn(work);
    const settled = work.then(
      (value) => this.#handOn(value),
      (error: unknown) => {
        this.#settle(error);
        throw error;
      },
    );
    return new Promise((resolve, reject) => {
      this.#answer = { resolve, reject };
      if (this.#stopped) reject(this.#stopped.reason);
      // V8 follows an error's async stack to the caller only through a bare `resolve`.
      settled.then(resolve, reject);
    });
  }

  #handOn(value: unknown): unknown {
    const isFollowed =
      this.rules.streams &&
      !this.#stopped &&
      this.call.followStream(value, () => this.#settle(), Race.#settling(new WeakRef(this)));
    if (isFollowed) this.#answer = undefined;
    else this.#settle(value);
    return value;
  }

  /** Apart, so that the closure does not lead to the call. */
  static #settling(race: WeakRef<Race>): () => void {
    return () => {
      const live = race.deref();
      if (live) live.#settle();
    };
  }

  #signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#stopped) this.#controller.abort(this.#stopped.reason);
    return this.#controller.signal;
  }

  #expire(): void {
    const { call } = this;
    const { ms } = this.rules;
    const answer = this.#answer;
    // Once a stream has been handed over, it is too late for another answer.
    const fallback = answer && this.rules.fallback;
    call.event('timeout', { timeout_ms: ms, ...(fallback && { fallback: true }) }, 'warn');
    // A timeout frees what a limit above holds for the call, even if the work hangs for good.
    call.leaveRunning(Promise.resolve(), true);
    const error = this.#deadline.expire((options) => new TimeoutError(call.name, ms, options));
    if (!fallback) answer?.reject(error);
    this.#stop(error);
    if (fallback)
      answer?.resolve(new Promise((done) => done(fallback.apply(call.self, call.args))));
  }

  /** The work goes on without its caller, and counts as running until its deadline at most. */
  #abort(reason: unknown): void {
    const idle = new Promise<void>((resolve) => {
      const leftMs = this.#deadline.at - currentClock().now();
      const cancel = currentClock().schedule(resolve, Math.max(0, leftMs), { unref: true });
      this.#onIdle = () => {
        cancel();
        resolve();
      };
    });
    this.call.leaveRunning(idle, true);
    this.#answer?.reject(reason);
    this.#stop(reason);
  }

  #stop(reason: unknown): void {
    this.#release();
    this.#stopped = { reason };
    this.#controller?.abort(reason);
  }

  #settle(outcome?: unknown): void {
    this.#release();
    if (this.#stopped) discard(outcome);
    const end = (): void => {
      this.#deadline.end();
      this.#onIdle?.();
    };
    // A policy below may have stopped waiting for the function, which is still under this deadline.
    const running = this.call.stillRunning();
    if (running) void running.then(end);
    else end();
  }

  #release(): void {
    this.#cancelTimer?.();
    this.#unsubscribe?.();
    // Work that outlives the call holds this object, and these lead to the caller's own context.
    this.#cancelTimer = this.#unsubscribe = this.#answer = undefined;
  }
}

/** A lazy thenable does its work in `then`, which must also see the signal. */
function start(next: Next): unknown {
  const result = next();
  return isThenable(result) ? Promise.resolve(result) : result;
}
