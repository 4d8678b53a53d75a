import { isObject, readData } from './inspect.js';

/** Our errors are known by this and not by `instanceof`, so that another copy's errors count too. */
const BRAND = Symbol.for('callwrap error');

/** The base of every error that callwrap raises in place of a function's own outcome. */
export abstract class CallwrapError extends Error {
  /** Whether the same call may succeed a moment later. By default `retry` leaves the others alone. */
  abstract get retryable(): boolean;
}

Object.defineProperty(CallwrapError.prototype, BRAND, { value: true });

/** Whether `error` is a `CallwrapError` of any copy of callwrap. It runs none of the value's code. */
export function isCallwrapError(error: unknown): error is CallwrapError {
  return isObject(error) && readData(error, BRAND) === true;
}

/** A WeakMap for whatever was thrown. Of thrown primitives, it remembers only the latest. */
export class ErrorMap<T> {
  readonly #objects = new WeakMap<object, T>();
  #primitive: { error: unknown; value: T } | undefined;

  get(error: unknown): T | undefined {
    if (isObject(error)) return this.#objects.get(error);
    return Object.is(this.#primitive?.error, error) ? this.#primitive?.value : undefined;
  }

  set(error: unknown, value: T): void {
    if (isObject(error)) this.#objects.set(error, value);
    else this.#primitive = { error, value };
  }
}
