// Applies policies to each subscription of a cold Observable. To them a subscription is a call of
// an async function, which settles when the Observable has ended.
import { AbortableWait } from '../../cancellation/abort.js';
import { currentSignal, withSignal } from '../../cancellation/scope.js';
import type { Call, Layer, Next } from '../../contract/types.js';
import { isThenable } from '../../shapes/promises.js';
import {
  isColdObservable,
  type Observable,
  observableLike,
  type Subscriber,
  subscribe,
} from './observables.js';

/** `policies` runs the layers around `attempt`, which subscribes once and gives `source` at its end. */
export function underPolicies(
  source: Observable,
  callSignal: AbortSignal | undefined,
  policies: (attempt: Next) => unknown,
): Observable {
  return observableLike(source, (subscriber) => {
    const subscription = new Subscription(source, subscriber);
    subscriber.add(() => subscription.leave());
    withSignal(callSignal, () => subscription.run(policies));
  });
}

class Subscription {
  readonly #controller = new AbortController();
  /** Ends the running attempt as a success. Set once it has emitted something. */
  #satisfy: (() => void) | undefined;
  #isOver = false;

  constructor(
    readonly source: Observable,
    readonly subscriber: Subscriber,
  ) {}

  run(policies: (attempt: Next) => unknown): void {
    const fail = (error: unknown): void => {
      this.#isOver = true;
      this.subscriber.error(error);
    };
    try {
      const result = withSignal(this.#controller.signal, () => policies(() => this.#attempt()));
      if (isThenable(result)) result.then((value) => this.#finish(value), fail);
      else this.#finish(result);
    } catch (error) {
      fail(error);
    }
  }

  /** A consumer that has had what it wants is no failure, and no cancellation either. */
  leave(): void {
    if (this.#satisfy) this.#satisfy();
    else if (!this.#isOver) this.#controller.abort();
  }

  /** Any other result than the source is a fallback's. */
  #finish(result: unknown): void {
    this.#isOver = true;
    if (result !== this.source && isColdObservable(result)) {
      result.subscribe(this.subscriber);
      return;
    }
    if (result !== this.source) this.subscriber.next(result);
    this.subscriber.complete();
  }

  /** Gives no promise if the source completes at once, so that it stays synchronous. */
  #attempt(): unknown {
    const { source, subscriber } = this;
    const signal = currentSignal() as AbortSignal;
    signal.throwIfAborted();
    if (subscriber.closed) return source;
    let inner: Subscriber | undefined;
    let isDone = false;
    const stop = (): void => {
      this.#satisfy = undefined;
      inner?.unsubscribe();
    };
    const wait = new AbortableWait<Observable>(signal, stop);
    const complete = (): void => {
      isDone = true;
      wait.resolve(source);
      stop();
    };
    const error = (reason: unknown): void => {
      wait.reject(reason);
      stop();
    };
    const next = (value: unknown): void => {
      this.#satisfy = complete;
      subscriber.next(value);
    };
    subscribe(source, { next, complete, error }, (each) => {
      inner = each;
    });
    return isDone ? source : wait.promise;
  }
}

/**
 * For a function that is known to give Observables: making one is no work, so the layer is spared.
 * If something else comes after all, the layer gets that as its first attempt.
 */
export function unlessObservable(layer: Layer, call: Call, next: Next): unknown {
  let attempt: Next;
  try {
    const result: unknown = next();
    if (isColdObservable(result)) return result;
    // The layer may refuse the call, and then nobody would hear of a rejection.
    if (result instanceof Promise) result.catch(() => {});
    attempt = () => result;
  } catch (error) {
    attempt = () => {
      throw error;
    };
  }
  return layer(call, () => {
    const run = attempt;
    attempt = next;
    return run();
  });
}
