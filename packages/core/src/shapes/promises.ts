// Tells apart the kinds of value that a function can give, without running any of their code.

import { types } from 'node:util';
import { findDescriptor, isObject } from '../contract/inspect.js';
import type { AnyFunction } from '../contract/types.js';
import { WatchedPromise } from './watched-promise.js';

/** What Node itself writes on promises while async hooks are on. */
const NODE_SYMBOLS = ['async_id_symbol', 'trigger_async_id_symbol', 'destroyed', 'kResourceStore'];

function isNodeKey(key: string | symbol): boolean {
  return typeof key === 'symbol' && NODE_SYMBOLS.includes(key.description ?? '');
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

/** For observers, which may run no getter and no proxy trap. */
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
