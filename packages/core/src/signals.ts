import { AsyncLocalStorage } from 'node:async_hooks';
import { eitherSignal } from './either-signal.js';
import { describeValue } from './options.js';

type Provider = () => AbortSignal | undefined;

const ambient = new AsyncLocalStorage<Provider>();

/** The signal of the enclosing `withSignal` or `timeout`, if there is one. */
export function currentSignal(): AbortSignal | undefined {
  return ambient.getStore()?.();
}

/** Runs `fn` so that `signal` cancels the decorated calls in it, as an enclosing signal still does. */
export function withSignal<T>(signal: AbortSignal | undefined, fn: () => T): T {
  if (signal === undefined || signal === null) return fn();
  if (typeof signal.aborted !== 'boolean' || typeof signal.addEventListener !== 'function') {
    throw new TypeError(`withSignal: expected an AbortSignal, got ${describeValue(signal)}`);
  }
  const outer = currentSignal();
  if (!outer || outer === signal) return ambient.run(() => signal, fn);
  let both: AbortSignal | undefined;
  return ambient.run(() => {
    both ??= eitherSignal(outer, signal);
    return both;
  }, fn);
}

/**
 * Runs `fn` with `currentSignal()` answered by `provide` alone: for a policy that forwards aborts
 * itself, or whose work outlives its caller. An AbortController costs microseconds, so `provide`
 * can put off making one until somebody asks.
 */
export function replaceSignal<T>(provide: () => AbortSignal | undefined, fn: () => T): T {
  return ambient.run(provide, fn);
}

interface Subscribers {
  readonly listeners: Set<() => void>;
  readonly dispatch: () => void;
}

const subscribed = new WeakMap<AbortSignal, Subscribers>();

/**
 * Calls `listener` when `signal`, which has not aborted yet, aborts. Returns a function that
 * unsubscribes. All subscribers share one event listener, since an EventTarget takes linear time
 * to add or remove one, and warns past ten.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  const { listeners, dispatch } = subscribed.get(signal) ?? subscribe(signal);
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    subscribed.delete(signal);
    signal.removeEventListener('abort', dispatch);
  };
}

function subscribe(signal: AbortSignal): Subscribers {
  const listeners = new Set<() => void>();
  const dispatch = (): void => {
    subscribed.delete(signal);
    for (const listener of listeners) listener();
  };
  const subscribers = { listeners, dispatch };
  subscribed.set(signal, subscribers);
  signal.addEventListener('abort', dispatch, { once: true });
  return subscribers;
}

/** Settles as `work` does, or rejects with the signal's reason as soon as it aborts. */
export function untilAborted<T>(work: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  const promise = Promise.resolve(work);
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    const unsubscribe = signal.aborted ? abort() : onAbort(signal, abort);
    promise.then(
      (value) => {
        unsubscribe?.();
        resolve(value);
      },
      (error: unknown) => {
        unsubscribe?.();
        reject(error);
      },
    );
  });
}
