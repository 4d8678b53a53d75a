import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type AsyncDecorator,
  type Call,
  type CallOption,
  type CommonOptions,
  cancellable,
  check,
  currentSignal,
  type Decorator,
  defineDecorator,
  follow,
  isThenable,
  type Layer,
  type Next,
  type Target,
  type Unchecked,
  whenSettled,
} from '@callwrap/core';
import { ConcurrencyLimitError } from '../errors.js';
import { keyOf, type LimitKey } from '../keys.js';
import { DEFAULT_MAX_QUEUE, Returns, requirePromise } from '../waiting.js';
import { type Hold, Slots, SlotWaiter } from './slots.js';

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

export interface Concurrency {
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: ConcurrencyOptions<This, Args> & ({ maxQueue: 0 } | { maxWaitMs: 0 }),
  ): Decorator<This, Args>;
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: ConcurrencyOptions<This, Args>,
  ): AsyncDecorator<This, Args>;
}

/** The innermost hold of the running code. One for all limits, since each storage slows Node 20. */
const enclosing = new AsyncLocalStorage<Hold>();

function runAtOnce(hold: Hold, call: Call, next: Next, returns: Returns): unknown {
  let result: unknown;
  try {
    result = enclosing.run(hold, start, call, next, returns);
  } catch (error) {
    return hold.onError(error);
  }
  return isThenable(result) ? follow(result, hold) : hold.onValue(result);
}

/** Not with `follow`, which only the layer itself may return. */
function runAfterWait(hold: Hold, call: Call, next: Next, returns: Returns): unknown {
  return whenSettled(
    () => enclosing.run(hold, start, call, next, returns),
    (value) => hold.onValue(value),
    (error) => hold.onError(error),
  );
}

/** A lazy thenable does its work in `then`, which must also run within the hold. */
function start(call: Call, next: Next, returns: Returns): unknown {
  const result = returns.run(call, next);
  return isThenable(result) ? Promise.resolve(result) : result;
}

/** A key has slots only while one of its calls runs. */
function slotsByKey({ max, maxWaitMs = Infinity, key }: ConcurrencyOptions): (call: Call) => Slots {
  if (!key) {
    const only = new Slots(max, maxWaitMs);
    return () => only;
  }
  const inUse = new Map<string, Slots>();
  return (call) => {
    const text = keyOf('concurrency', key, call);
    let slots = inUse.get(text);
    if (!slots) {
      slots = new Slots(max, maxWaitMs, () => inUse.delete(text));
      inUse.set(text, slots);
    }
    return slots;
  };
}

function setup(options: ConcurrencyOptions, target: Target): Layer {
  requirePromise(target, 'a slot is held until a promise settles');
  const { max, maxQueue = DEFAULT_MAX_QUEUE, maxWaitMs } = options;
  const waits = maxQueue > 0 && maxWaitMs !== 0;
  const slotsFor = target.shared(() => slotsByKey(options));
  const returns = new Returns(waits);

  function refused(call: Call, reason: ConcurrencyLimitError['reason']): ConcurrencyLimitError {
    call.event('concurrency_limited', { reason, max }, 'warn');
    return new ConcurrencyLimitError(call.name, max, reason);
  }

  function wait(call: Call, next: Next, slots: Slots, signal: AbortSignal | undefined): unknown {
    if (!waits || !returns.promise(call)) return returns.refuse(call, refused(call, 'limit'));
    if (slots.waiting >= maxQueue) return returns.refuse(call, refused(call, 'queue_full'));
    const waiter = new SlotWaiter(call, signal);
    slots.enqueue(waiter, enclosing.getStore());
    return waiter.wait(
      () => slots.leave(waiter),
      (hold) => {
        waiter.report(hold ? 'admitted' : 'refused');
        if (!hold) throw refused(call, 'max_wait');
        return runAfterWait(hold, call, next, returns);
      },
    );
  }

  return cancellable(options.signal, (call, next) => {
    const signal = currentSignal();
    if (signal?.aborted) return returns.refuse(call, signal.reason);
    let slots: Slots;
    try {
      slots = slotsFor(call);
    } catch (error) {
      return returns.refuse(call, error);
    }
    const hold = slots.acquire(enclosing.getStore());
    return hold ? runAtOnce(hold, call, next, returns) : wait(call, next, slots, signal);
  });
}

/** Lets at most `max` calls run at once, and queues or refuses the rest. */
export const concurrency: Concurrency = defineDecorator<ConcurrencyOptions>('concurrency', setup, {
  options: {
    max: check.required(check.integer(1)),
    key: check.function,
    maxQueue: check.integer(0),
    maxWaitMs: check.duration,
    signal: check.function,
  },
});
