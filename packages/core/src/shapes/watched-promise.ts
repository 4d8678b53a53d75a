import type { Unchecked } from '../contract/types.js';

/**
 * A promise that tells when somebody waits for it. `await` calls the `then` of a subclass, as the
 * combinators do. A `catch` alone learns nothing of success, so it only passes the watch on.
 */
export class WatchedPromise<T> extends Promise<T> {
  #onWait: (() => void) | undefined;

  static watch<T>(promise: PromiseLike<T>, onWait: () => void): Promise<T> {
    const watched = new WatchedPromise<T>((resolve, reject) => promise.then(resolve, reject));
    watched.#onWait = onWait;
    return watched;
  }

  // biome-ignore lint/suspicious/noThenProperty: a promise is meant to have one
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: Unchecked) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const derived = super.then(onValue, onError) as WatchedPromise<A | B>;
    if (onValue) this.#onWait?.();
    else derived.#onWait = this.#onWait;
    return derived;
  }
}
