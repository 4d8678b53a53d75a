import {
  type Call,
  type CallOption,
  CallwrapError,
  type CommonOptions,
  cancellable,
  check,
  currentClock,
  currentSignal,
  type Deadline,
  type Decorator,
  defineDecorator,
  type Follower,
  follow,
  isThenable,
  type Layer,
  type Next,
  onAbort,
  type Subscribable,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { AbortableWait, discard, orInfinity, startThenable } from '@callwrap/core/internal';

export interface TimeoutOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** How long the call may take. Required. */
  ms: number;
  /** Picks the caller's signal out of the arguments. Default: the ambient signal alone. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
  /** Answers in the function's place when the time is up. Default: `TimeoutError`. */
  fallback?: CallOption<This, Args, Result | Awaited<Result>>;
}

export type Timeout = <
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result extends PromiseLike<unknown> | Subscribable = PromiseLike<unknown> | Subscribable,
>(
  options: TimeoutOptions<This, Args, Result>,
) => Decorator<This, Args, Result>;

export class TimeoutError extends CallwrapError {
  override readonly name = 'TimeoutError';
  readonly code = 'CALLWRAP_TIMEOUT';

  constructor(
    call: string,
    readonly timeoutMs: number,
    options?: ErrorOptions,
  ) {
    super(`${call} timed out after ${timeoutMs} ms`, options);
  }

  get retryable(): boolean {
    return true;
  }
}

/** One call's race against its deadline and its caller's signal. */
class TimedCall implements Follower {
  readonly #deadline: Deadline;
  #cancelTimer: (() => void) | undefined;
  #unsubscribe: (() => void) | undefined;
  /** Made only if the work asks for its signal, since an AbortController costs microseconds. */
  #controller: AbortController | undefined;
  #aborted: { reason: unknown } | undefined;
  #fellBack = false;
  /** These two are set while the caller waits for the result. */
  #caller: AbortableWait<unknown> | undefined;
  #work: PromiseLike<unknown> | undefined;
  /** After the caller's abort, the layers above wait on this for the work to end. */
  #idle: AbortableWait<void> | undefined;

  constructor(
    readonly call: Call,
    readonly options: TimeoutOptions,
    outer: AbortSignal | undefined,
  ) {
    const { ms } = options;
    this.#deadline = call.deadline(ms);
    if (ms < Infinity) this.#cancelTimer = currentClock().schedule(() => this.#expire(), ms);
    this.#unsubscribe = outer && onAbort(outer, () => this.#leave(outer.reason));
  }

  run(next: Next): unknown {
    let work: unknown;
    try {
      work = this.#deadline.run(
        () => this.#signal(),
        () => startThenable(next()),
      );
    } catch (error) {
      this.#end(error);
      throw error;
    }
    if (!isThenable(work)) return this.#handOn(work);
    if (this.#aborted) {
      this.#endAfter(work);
      return Promise.reject(this.#aborted.reason);
    }
    this.#work = work;
    this.#caller = new AbortableWait();
    return follow(this.#caller.race(work), this);
  }

  onValue(value: unknown): unknown {
    if (!this.#aborted) return this.#handOn(value);
    if (this.#fellBack) return value;
    // The abort came just after the work had settled, and has freed its result.
    throw this.#aborted.reason;
  }

  onError(error: unknown): never {
    if (!this.#aborted) this.#end(error);
    throw error;
  }

  /** With `streams`, the deadline goes on until a returned stream has ended. */
  #handOn(value: unknown): unknown {
    const isFollowed =
      this.options.streams &&
      !this.#aborted &&
      this.call.followStream(value, () => this.#end(), TimedCall.#ender(new WeakRef(this)));
    if (isFollowed) this.#caller = this.#work = undefined;
    else this.#end(value);
    return value;
  }

  /** A static method, so that the closure holds no reference to the call. */
  static #ender(reference: WeakRef<TimedCall>): () => void {
    return () => {
      const live = reference.deref();
      if (live) live.#end();
    };
  }

  #signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    return this.#controller.signal;
  }

  #expire(): void {
    const { call } = this;
    const { ms } = this.options;
    const caller = this.#caller;
    // Once the caller has a stream, it is too late for a fallback.
    const fallback = caller && this.options.fallback;
    call.event('timeout', { timeout_ms: ms, ...(fallback && { fallback: true }) }, 'warn');
    // A timeout frees the call's slot in a limit above, even if the work never ends.
    call.leaveRunning(Promise.resolve(), true);
    const error = this.#deadline.expire((options) => new TimeoutError(call.name, ms, options));
    this.#fellBack = fallback !== undefined;
    if (!fallback) caller?.reject(error);
    this.#abort(error);
    if (fallback) caller.resolve(new Promise((done) => done(fallback.apply(call.self, call.args))));
  }

  /** The caller has aborted. Its work counts as running until it ends, or until the deadline. */
  #leave(reason: unknown): void {
    const idle = new AbortableWait<void>();
    const leftMs = Math.max(0, this.#deadline.at - currentClock().now());
    const cancel = currentClock().schedule(() => idle.resolve(), leftMs, { unref: true });
    this.#idle = idle;
    void idle.promise.then(cancel);
    this.call.leaveRunning(idle.promise, true);
    this.#caller?.reject(reason);
    this.#abort(reason);
  }

  #abort(reason: unknown): void {
    if (this.#work) this.#endAfter(this.#work);
    this.#release();
    this.#aborted = { reason };
    this.#controller?.abort(reason);
  }

  #endAfter(work: PromiseLike<unknown>): void {
    const end = (outcome: unknown): void => this.#end(outcome);
    work.then(end, end);
  }

  #end(outcome?: unknown): void {
    this.#release();
    if (this.#aborted) discard(outcome);
    // A policy below may have stopped waiting for the function, which is still under this deadline.
    const running = this.call.stillRunning();
    if (running) return void running.then(() => this.#end());
    this.#deadline.end();
    this.#idle?.resolve();
  }

  #release(): void {
    this.#cancelTimer?.();
    this.#unsubscribe?.();
    // Work that outlives the call keeps this object alive, and these would keep the caller's context.
    this.#cancelTimer = this.#unsubscribe = this.#caller = this.#work = undefined;
  }
}

function setUp(options: TimeoutOptions, target: Target): Layer {
  if (target.isGenerator || target.kind === 'constructor' || target.kind === 'setter') {
    target.refuse('only a function that returns a promise can time out');
  }
  return cancellable(options.signal, (call, next) => {
    const outer = currentSignal();
    if (outer?.aborted) return call.refuse(outer.reason);
    return new TimedCall(call, options, outer).run(next);
  });
}

/** Rejects with `TimeoutError` after `ms`, and aborts `currentSignal()` so that the work can stop. */
export const timeout: Timeout = defineDecorator<TimeoutOptions>('timeout', setUp, {
  options: {
    ms: check.required(orInfinity(check.positive)),
    signal: check.function,
    fallback: check.function,
  },
  perSubscription: true,
});
