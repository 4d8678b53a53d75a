import {
  type AskingLayer,
  type Call,
  type CallOption,
  type CommonOptions,
  cancellable,
  check,
  currentSignal,
  type Decorator,
  defineDecorator,
  type Follower,
  follow,
  isThenable,
  type Next,
  type SubscribableDecorator,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import {
  continuesCall,
  controlsOf,
  isAssembly,
  isObject,
  orInfinity,
  startThenable,
} from '@callwrap/core/internal';
import { ConcurrencyLimitError } from '../errors.js';
import { type Key, keyOf, type LimitKey } from '../keys.js';
import { ResultKind, requirePromise, type Steerable } from '../waiting.js';
import { type ConcurrencyStats, Pool } from './pool.js';
import { type Hold, type Slots, SlotWaiter } from './slots.js';

export interface ConcurrencyOptions<This = Unchecked, Args extends unknown[] = Unchecked[]>
  extends CommonOptions {
  /** The most calls that run at once. Required. */
  max: number;
  /** Gives each key a limit of its own. Default: one limit for all calls. */
  key?: CallOption<This, Args, LimitKey>;
  /** The most calls that wait for one key; with 0 none does. Default: 10,000. */
  maxQueue?: number;
  /** How long a call may wait for a slot; with 0 none does. Default: no limit. */
  maxWaitMs?: number;
  /** Cancels the wait, as the ambient signal does. Default: none. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
}

/** The options that `update` can change. */
export type ConcurrencyUpdate = Partial<Pick<ConcurrencyOptions, 'max' | 'maxQueue' | 'maxWaitMs'>>;

type Members = Steerable<ConcurrencyStats, ConcurrencyUpdate>;

export interface Concurrency {
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: ConcurrencyOptions<This, Args> & ({ maxQueue: 0 } | { maxWaitMs: 0 }),
  ): Decorator<This, Args> & Members;
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: ConcurrencyOptions<This, Args>,
  ): SubscribableDecorator<This, Args> & Members;
}

const UPDATABLE = {
  max: orInfinity(check.integer(1)),
  maxQueue: orInfinity(check.integer(0)),
  maxWaitMs: check.duration,
};

/** One call. It holds its slot for as long as the work goes on, which can be longer than the call. */
class LimitedCall implements Follower {
  #hold!: Hold;

  constructor(
    readonly pool: Pool,
    readonly key: Key,
    readonly call: Call,
    readonly next: Next,
    readonly returns: ResultKind,
  ) {}

  /** Runs, queues or refuses the call. */
  admit(isFirstTry = true): unknown {
    const { pool, call, returns } = this;
    const signal = currentSignal();
    if (signal?.aborted) return returns.refuse(call, signal.reason);
    const slots = pool.slotsFor(this.key);
    const hold = pool.reservations.claim(call) ?? slots.acquire(call);
    if (hold) return this.#run(hold);
    if (isAssembly(call)) return undefined;
    const { maxQueue, maxWaitMs } = pool.options;
    const mayWait = maxQueue > 0 && maxWaitMs > 0 && returns.promise(call);
    // A slot that is only reserved goes to a call that would be refused, that has run already, or
    // whose caller may expect an Observable and not the promise of a queued call.
    const mayTakeOver = !mayWait || continuesCall(call) || !call.isAsync;
    if (mayTakeOver && pool.cancelReservation(slots)) return this.admit(isFirstTry);
    if (isFirstTry && call.isAsync && pool.isOnLoan()) return this.#admitOnceAwaited();
    if (mayWait && slots.waiters.size < maxQueue) return this.#wait(slots, signal);
    return returns.refuse(call, this.#refusalError(mayWait ? 'queue_full' : 'limit'));
  }

  onValue(value: unknown): unknown {
    const { pool, call } = this;
    const hold = this.#hold;
    if (pool.reservations.keep(call, value, hold)) return value;
    const isFollowed =
      isObject(value) && call.followStream(value, () => this.#end(), hold.release.bind(hold));
    if (!isFollowed) this.#end();
    return value;
  }

  onError(error: unknown): never {
    this.#end();
    throw error;
  }

  /** A borrowed slot passes only to an awaited call, and the caller's `await` shows after two microtasks. */
  async #admitOnceAwaited(): Promise<unknown> {
    await undefined;
    await undefined;
    return this.admit(false);
  }

  #wait(slots: Slots, signal: AbortSignal | undefined): Promise<unknown> {
    const leave = (): unknown => slots.remove(waiter);
    const waiter = new SlotWaiter(this.call, signal, this.pool.options.maxWaitMs, leave);
    const result = waiter.andThen((hold) => {
      waiter.report(!hold);
      if (!hold) throw this.#refusalError('max_wait');
      // An abort can come between the grant of the slot and this microtask.
      if (!signal?.aborted) return this.#run(hold);
      hold.release();
      throw signal.reason;
    });
    slots.enqueue(waiter);
    return result;
  }

  #run(hold: Hold): unknown {
    this.#hold = hold;
    // `runAndFollow` would add frames, and an error's stack of ten would then not reach the caller.
    const { call, next, returns } = this;
    let result: unknown;
    try {
      result = hold.run(() => startThenable(returns.learn(call, next())));
    } catch (error) {
      return this.onError(error);
    }
    return isThenable(result) ? follow(result, this) : this.onValue(result);
  }

  #end(): void {
    const work = this.call.stillRunning();
    if (work) void work.then(() => this.#hold.release());
    else this.#hold.release();
  }

  #refusalError(reason: ConcurrencyLimitError['reason']): ConcurrencyLimitError {
    const { max } = this.pool.options;
    this.call.event('concurrency_limited', { reason, max }, 'warn');
    return new ConcurrencyLimitError(this.call.name, max, reason);
  }
}

function setUp(options: ConcurrencyOptions, target: Target): AskingLayer {
  requirePromise(target, 'a slot is held until a promise settles');
  const pool = target.shared(() => new Pool(options));
  const returns = new ResultKind(options.maxQueue !== 0 && options.maxWaitMs !== 0);

  const layer = cancellable(options.signal, (call, next) => {
    let key: Key;
    try {
      key = options.key && keyOf('concurrency', options.key, call);
    } catch (error) {
      return returns.refuse(call, error);
    }
    return new LimitedCall(pool, key, call, next, returns).admit();
  });
  return Object.assign(layer, { asksIfAwaited: () => pool.isOnLoan() });
}

/** A semaphore: it lets at most `max` calls run at once, and queues or refuses the rest. */
export const concurrency: Concurrency = defineDecorator<ConcurrencyOptions>('concurrency', setUp, {
  options: {
    ...UPDATABLE,
    max: check.required(UPDATABLE.max),
    key: check.function,
    signal: check.function,
  },
  perSubscription: true,
  members: controlsOf('concurrency', UPDATABLE, Pool),
}) as Concurrency;
