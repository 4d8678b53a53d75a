// Looks at foreign values. Only `read`, and those that use it, run a getter or a proxy trap.

import { types } from 'node:util';
import type { Fields } from './types.js';

/** Deeper prototype chains are not followed. */
const MAX_PROTOTYPES = 32;
const MAX_VALUES = 100;

export function isObject(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}

/** Whether the value is an object whose properties can be looked at without running a proxy trap. */
export function isInspectable(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !types.isProxy(value);
}

function findInChain<T>(start: object, look: (holder: object) => T | undefined): T | undefined {
  let holder: object | null = start;
  for (let i = 0; holder !== null && i < MAX_PROTOTYPES && !types.isProxy(holder); i++) {
    const found = look(holder);
    if (found !== undefined) return found;
    holder = Object.getPrototypeOf(holder);
  }
  return undefined;
}

export function findDescriptor(value: object, key: PropertyKey): PropertyDescriptor | undefined {
  return findInChain(value, (holder) => Object.getOwnPropertyDescriptor(holder, key));
}

/** An own or inherited data property; `undefined` for a getter. */
export function readData(value: object, key: PropertyKey): unknown {
  return findDescriptor(value, key)?.value;
}

/** The first `max` items of an array or values of an object. A getter counts as `undefined`. */
export function valuesOf(value: object, max = MAX_VALUES): unknown[] {
  const keys = Array.isArray(value)
    ? Array.from({ length: Math.min(value.length, max) }, (_, i) => i)
    : Object.keys(value).slice(0, max);
  return keys.map((key) => Object.getOwnPropertyDescriptor(value, key)?.value);
}

/** Whether each of these is a method of the value, own or inherited. */
export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  return isObject(value) && names.every((name) => typeof readData(value, name) === 'function');
}

/** Like `hasMethods`, for what a user passes as an option. It sees through getters and proxies. */
export function canCall(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof read(value, name) === 'function');
}

/** Whether the value has one of these properties, own or inherited, as data or as a getter. */
export function hasAny(value: unknown, ...keys: string[]): boolean {
  return isObject(value) && keys.some((key) => findDescriptor(value, key) !== undefined);
}

/** Reads a path of properties, getters included. It returns `undefined` where that fails. */
export function read(value: unknown, ...path: string[]): unknown {
  try {
    let found = value;
    for (const key of path) found = (found as Fields | undefined)?.[key];
    return found;
  } catch {
    return undefined;
  }
}

export function inherits(value: object, prototype: object): boolean {
  return findInChain(value, (holder) => holder === prototype || undefined) === true;
}

/** The name of the value's class, unless it is a plain object or the class has none. */
export function classNameOf(value: object): string | undefined {
  // Past any getter: Node's system errors have one on their prototype.
  const type = findInChain(
    value,
    (holder) => Object.getOwnPropertyDescriptor(holder, 'constructor')?.value,
  );
  const name = typeof type === 'function' ? readData(type, 'name') : undefined;
  return typeof name === 'string' && name !== '' && name !== 'Object'
    ? name.slice(0, 100)
    : undefined;
}

/** By name, since under Jest the runtime's own errors come from another realm. */
function isErrorPrototype(holder: object): true | undefined {
  return (Object.hasOwn(holder, 'constructor') && classNameOf(holder) === 'Error') || undefined;
}

export function isError(value: unknown): value is Error {
  if (!isObject(value)) return false;
  return types.isNativeError(value) || findInChain(value, isErrorPrototype) === true;
}

/**
 * These getters are safe to run: V8 itself reads `name` and `message` to format `stack`, and
 * DOMException has them in no other form.
 */
export function readErrorField(
  error: Error,
  key: 'name' | 'message' | 'stack',
): string | undefined {
  const value = read(error, key);
  return typeof value === 'string' ? value : undefined;
}

/** The message of an error, or of a plain record that stands for one. */
export function messageOf(error: object): string | undefined {
  const message = isError(error) ? readErrorField(error, 'message') : readData(error, 'message');
  return typeof message === 'string' ? message : undefined;
}

/** The value of `error.type`. */
export function errorTypeOf(error: unknown): string {
  return (isObject(error) && classNameOf(error)) || '_OTHER';
}
