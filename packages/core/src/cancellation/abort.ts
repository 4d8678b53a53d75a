// Listening to a signal that many calls share.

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
    // V8 follows an error's async stack to the caller only through a bare `resolve`.
    promise
      .then(
        (value) => {
          unsubscribe?.();
          return value;
        },
        (error: unknown) => {
          unsubscribe?.();
          throw error;
        },
      )
      .then(resolve, reject);
  });
}
