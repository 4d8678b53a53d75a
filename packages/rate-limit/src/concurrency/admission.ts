import {
  type Call,
  currentSignal,
  type Follower,
  follow,
  isThenable,
  type Next,
} from '@callwrap/core';
import { continuesCall, isAssembly, isObject, startThenable } from '@callwrap/core/internal';
import { ConcurrencyLimitError } from '../errors.js';
import type { Key } from '../keys.js';
import type { ResultKind } from '../waiting.js';
import type { Pool } from './pool.js';
import { type Hold, type Slots, SlotWaiter } from './slots.js';

/** One call that asks for a slot. */
export interface Request {
  readonly pool: Pool;
  readonly key: Key;
  readonly call: Call;
  readonly next: Next;
  readonly returns: ResultKind;
}

/** Runs, queues or refuses a call. */
export function admit(request: Request, isFirstTry = true): unknown {
  const { pool, key, call, returns } = request;
  const signal = currentSignal();
  if (signal?.aborted) return returns.refuse(call, signal.reason);
  const slots = pool.slotsFor(key);
  const hold = pool.reservations.claim(call) ?? slots.acquire(call);
  if (hold) return run(request, hold);
  if (isAssembly(call)) return undefined;
  // A reserved slot refuses nobody, and does not hold back a function that has run already.
  const mayTakeOver = continuesCall(call) || !mayWait(request);
  if (mayTakeOver && pool.cancelReservation(slots)) return admit(request, isFirstTry);
  if (isFirstTry && call.isAsync && pool.isOnLoan()) return admitOnceAwaited(request);
  return wait(request, slots, signal);
}

/** A borrowed slot passes only to an awaited call, and the caller's `await` shows after two microtasks. */
async function admitOnceAwaited(request: Request): Promise<unknown> {
  await undefined;
  await undefined;
  return admit(request, false);
}

function mayWait({ pool: { options }, call, returns }: Request): boolean {
  return options.maxQueue > 0 && options.maxWaitMs > 0 && returns.promise(call);
}

function wait(request: Request, slots: Slots, signal: AbortSignal | undefined): unknown {
  const { pool, call, returns } = request;
  const { maxQueue, maxWaitMs } = pool.options;
  if (!mayWait(request)) return returns.refuse(call, refused(request, 'limit'));
  if (slots.waiting >= maxQueue) return returns.refuse(call, refused(request, 'queue_full'));

  const waiter: SlotWaiter = new SlotWaiter(call, signal, maxWaitMs, () => slots.remove(waiter));
  const result = waiter.andThen((hold) => {
    if (!hold) {
      waiter.report('refused');
      throw refused(request, 'max_wait');
    }
    // An abort can come between the grant of the slot and this microtask.
    waiter.report(signal?.aborted ? 'cancelled' : 'admitted');
    if (!signal?.aborted) return run(request, hold);
    hold.release();
    throw signal.reason;
  });
  slots.enqueue(waiter);
  return result;
}

function refused(
  { pool, call }: Request,
  reason: ConcurrencyLimitError['reason'],
): ConcurrencyLimitError {
  const { max } = pool.options;
  call.event('concurrency_limited', { reason, max }, 'warn');
  return new ConcurrencyLimitError(call.name, max, reason);
}

function run(request: Request, hold: Hold): unknown {
  const { call, next, returns } = request;
  const running = new RunningCall(request, hold);
  // `runAndFollow` would add frames, and an error's stack of ten would then not reach the caller.
  let result: unknown;
  try {
    result = hold.run(() => startThenable(returns.learn(call, next())));
  } catch (error) {
    return running.onError(error);
  }
  return isThenable(result) ? follow(result, running) : running.onValue(result);
}

/** It holds its slot for as long as the work goes on, which can be longer than the call. */
class RunningCall implements Follower {
  constructor(
    readonly request: Request,
    readonly hold: Hold,
  ) {}

  onValue(value: unknown): unknown {
    const { pool, call } = this.request;
    const { hold } = this;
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

  #end(): void {
    const work = this.request.call.stillRunning();
    if (work) void work.then(() => this.hold.release());
    else this.hold.release();
  }
}
