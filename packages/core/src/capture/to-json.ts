// The one place where a captured value's own code runs.

import { AsyncLocalStorage } from 'node:async_hooks';
import { classNameOf, readData } from '../contract/inspect.js';
import { ignoreRejection } from '../shapes/promises.js';

/**
 * Set in a `toJSON` and in all the work that it starts. If that work calls a decorated function
 * that logs the same value, running `toJSON` again would loop, at once or from tick to tick.
 */
const insideToJson = new AsyncLocalStorage<true>();

export function hasToJson(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null || typeof readData(value, 'toJSON') !== 'function') return false;
  // A plain object of another realm, as under Jest, is no instance of a class either.
  return Object.getPrototypeOf(prototype) !== null || readData(prototype, 'toJSON') !== undefined;
}

/** Runs the class's `toJSON`, which may throw. */
export function toJsonOf(value: object): unknown {
  if (insideToJson.getStore()) return `[${classNameOf(value) ?? 'Object'}]`;
  const toJson = readData(value, 'toJSON') as (key: string) => unknown;
  const shown = insideToJson.run(true, () => Reflect.apply(toJson, value, ['']));
  ignoreRejection(shown);
  return shown;
}
