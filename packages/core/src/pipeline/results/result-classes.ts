// Thenables with methods of their own, whose class can be put around another promise. A policy has
// to await them, and their methods would otherwise be lost though the function's type has them.

import { types } from 'node:util';
import { isObject, readData } from '../../contract/inspect.js';
import type { AnyFunction } from '../../contract/types.js';

/** neverthrow's `ResultAsync`. It is running already and never rejects, so it is safe to watch. */
export function isResultAsync(value: object): value is PromiseLike<unknown> {
  return (
    types.isPromise(readData(value, '_promise')) && typeof readData(value, 'mapErr') === 'function'
  );
}

/** A way to make a thenable of the same class as `value`, if one is known. */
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
