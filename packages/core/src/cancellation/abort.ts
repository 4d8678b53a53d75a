// Listening to a signal that many calls share, and waiting until it aborts.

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

/** A wait that ends once: by `resolve`, by `reject`, or with the signal's reason when it aborts. */
export class AbortableWait<T> {
  readonly promise: Promise<T>;
  #resolve!: (value: T | PromiseLike<T>) => void;
  #reject!: (error: unknown) => void;
  readonly #unsubscribe: (() => void) | undefined;

  /** `cleanUp` runs after an abort, unless the signal had aborted before the wait began. */
  constructor(signal?: AbortSignal, cleanUp?: () => void) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if (signal?.aborted) this.#reject(signal.reason);
    else if (signal) {
      this.#unsubscribe = onAbort(signal, () => {
        this.#reject(signal.reason);
        cleanUp?.();
      });
    }
  }

  resolve(value: T | PromiseLike<T>): void {
    this.#unsubscribe?.();
    this.#resolve(value);
  }

  reject(error: unknown): void {
    this.#unsubscribe?.();
    this.#reject(error);
  }

  /** Ends the wait as `work` settles. */
  race(work: PromiseLike<T>): Promise<T> {
    const unsubscribe = this.#unsubscribe;
    let settled = Promise.resolve(work);
    if (unsubscribe) {
      const onError = (error: unknown): never => {
        unsubscribe();
        throw error;
      };
      settled = settled.then((value) => {
        unsubscribe();
        return value;
      }, onError);
    }
    // V8 follows an error's async stack to the caller only through the promise's own `resolve`.
    settled.then(this.#resolve, this.#reject);
    return this.promise;
  }
}

/** Settles as `work` does, or rejects with the signal's reason as soon as it aborts. */
export function untilAborted<T>(work: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  return signal ? new AbortableWait<T>(signal).race(work) : Promise.resolve(work);
}
