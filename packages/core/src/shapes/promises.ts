// What promises and other thenables look like.

import { types } from 'node:util';
import { findDescriptor, isObject, readData } from '../contract/inspect.js';
import type { AnyFunction, Unchecked } from '../contract/types.js';

/** What Node itself writes on promises while async hooks are on. */
const NODE_SYMBOLS = ['async_id_symbol', 'trigger_async_id_symbol', 'destroyed', 'kResourceStore'];

function isNodeKey(key: string | symbol): boolean {
  return typeof key === 'symbol' && NODE_SYMBOLS.includes(key.description ?? '');
}

/** A native promise of any realm, such as one of `node:vm` or of Jest's sandbox. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || types.isPromise(value);
}

/** A native promise of any realm, which is no foreign subclass's and has no properties of its own. */
export function isPlainPromise(value: object): value is Promise<unknown> {
  if (!types.isPromise(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype !== Promise.prototype && prototype !== WatchedPromise.prototype) {
    const parent = prototype && Object.getPrototypeOf(prototype);
    if (!parent || Object.getPrototypeOf(parent) !== null) return false;
  }
  return Reflect.ownKeys(value).every(isNodeKey);
}

/** Like `isThenable`, but it runs no getter and no proxy trap, as observers must not. */
export function looksThenable(value: object): boolean {
  const then = findDescriptor(value, 'then');
  return then !== undefined && typeof (then.get ?? then.value) === 'function';
}

/** Whether `await` would wait for the value. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  if (!isObject(value)) return false;
  try {
    return typeof (value as PromiseLike<unknown>).then === 'function';
  } catch {
    // A revoked or strict proxy, which a synchronous function may well return.
    return false;
  }
}

/** Turns a thenable into a promise. A lazy one starts its work here, in the present async context. */
export function startThenable(result: unknown): unknown {
  return isThenable(result) ? Promise.resolve(result) : result;
}

/** For a promise that nobody will wait for, and whose rejection would otherwise end the process. */
export function ignoreRejection(value: unknown): void {
  if (types.isPromise(value)) Promise.prototype.then.call(value, undefined, () => {});
}

export function isAsyncFunction(fn: AnyFunction): boolean {
  return Reflect.get(fn, Symbol.toStringTag) === 'AsyncFunction';
}

/** neverthrow's `ResultAsync`. It is running already and never rejects, so it is safe to watch. */
export function isResultAsync(value: object): value is PromiseLike<unknown> {
  return (
    types.isPromise(readData(value, '_promise')) && typeof readData(value, 'mapErr') === 'function'
  );
}

/**
 * Returns a way to turn a promise into a thenable of the same class as `value`, if one is known. A
 * policy has to await the thenable, and its methods would be lost though the function's type has them.
 */
export function resultClassOf(value: object): AnyFunction | undefined {
  if (types.isPromise(value)) return undefined;
  const type = readData(value, 'constructor');
  if (!isObject(type)) return undefined;
  if (isResultAsync(value))
    return (promise: unknown) => Reflect.construct(type as AnyFunction, [promise]);
  // A promise library, such as Bluebird.
  const resolve = readData(type, 'resolve');
  const isLibrary = typeof resolve === 'function' && typeof readData(type, 'all') === 'function';
  return isLibrary ? (promise: unknown) => resolve.call(type, promise) : undefined;
}

/**
 * A promise that tells when somebody waits for it. `await` calls the `then` of a subclass, as the
 * combinators do. A `catch` alone is no wait, so the promise that it returns is watched instead.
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
