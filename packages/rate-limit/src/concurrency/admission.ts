import { type Call, currentSignal, isThenable, type Next } from '@callwrap/core';
import { startThenable } from '@callwrap/core/internal';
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
  const hold = slots.acquire(call);
  if (hold) return run(request, hold);
  if (isFirstTry && call.isAsync && pool.isOnLoan()) return admitOnceAwaited(request);
  return wait(request, slots, signal);
}

/** Its caller has yet to get the promise. An `await` of it shows one microtask after that. */
async function admitOnceAwaited(request: Request): Promise<unknown> {
  await undefined;
  await undefined;
  return admit(request, false);
}

function wait(request: Request, slots: Slots, signal: AbortSignal | undefined): unknown {
  const { pool, call, returns } = request;
  const { maxQueue, maxWaitMs } = pool.options;
  const mayWait = maxQueue > 0 && maxWaitMs > 0 && returns.promise(call);
  if (!mayWait) return returns.refuse(call, refused(request, 'limit'));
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
    slots.release(hold);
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

/** The slot is held for as long as the work goes on, which can be longer than the call. */
function run({ call, next, returns }: Request, hold: Hold): unknown {
  const release = releaserOf(hold);
  const releaseOnceIdle = (): void => {
    const work = call.stillRunning();
    if (work) void work.then(release);
    else release();
  };
  const onValue = (value: unknown): unknown => {
    if (!call.followStream(value, releaseOnceIdle, release)) releaseOnceIdle();
    return value;
  };
  const onError = (error: unknown): never => {
    releaseOnceIdle();
    throw error;
  };
  // Not by `whenSettled`: with its two frames, an error's ten would not reach the caller.
  let result: unknown;
  try {
    result = hold.run(() => startThenable(returns.learn(call, next())));
  } catch (error) {
    return onError(error);
  }
  return isThenable(result) ? result.then(onValue, onError) : onValue(result);
}

/** A function of its own, so that the closure holds neither the call nor a stream that is dropped. */
function releaserOf(hold: Hold): () => void {
  return () => hold.slots.release(hold);
}
