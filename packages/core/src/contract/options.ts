import { isObject } from './inspect.js';
/** Throws if `value` is not allowed. `subject` reads like `retry: option attempts`. */
export interface Check {
  (value: unknown, subject: string): void;
  /** What is allowed, to complete "must be …". */
  readonly allowed: string;
  readonly isRequired?: boolean;
}

export type Checks = Readonly<Record<string, Check>>;

/** A value as an error message shows it: short, on one line, and without running any of its code. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'an array' : 'an object';
}

function fail(Kind: ErrorConstructor, subject: string, allowed: string, value: unknown): never {
  throw new Kind(`${subject} must be ${allowed}, got ${describeValue(value)}`);
}

function that(allowed: string, test: (value: unknown) => boolean): Check {
  const run = (value: unknown, subject: string): void => {
    if (!test(value)) fail(TypeError, subject, allowed, value);
  };
  return Object.assign(run, { allowed });
}

/** A value of the wrong type is a TypeError; one of the right type that fails `test`, a RangeError. */
function inRange<T>(type: string, allowed: string, test: (value: T) => boolean): Check {
  const run = (value: unknown, subject: string): void => {
    if (typeof value !== type) fail(TypeError, subject, allowed, value);
    if (!test(value as T)) fail(RangeError, subject, allowed, value);
  };
  return Object.assign(run, { allowed });
}

function number(allowed: string, test: (value: number) => boolean): Check {
  return inRange('number', allowed, test);
}

function oneOf(...values: string[]): Check {
  const allowed = `one of ${values.map((value) => `'${value}'`).join(', ')}`;
  return inRange<string>('string', allowed, (value) => values.includes(value));
}

function integer(min: number): Check {
  return number(`a whole number of at least ${min}`, (n) => Number.isSafeInteger(n) && n >= min);
}

function required(inner: Check): Check {
  const run = (value: unknown, subject: string): void => inner(value, subject);
  return Object.assign(run, { allowed: inner.allowed, isRequired: true });
}

/** The building blocks of option checks. */
export const check = {
  that,
  number,
  integer,
  oneOf,
  required,
  boolean: that('true or false', (value) => typeof value === 'boolean'),
  function: that('a function', (value) => typeof value === 'function'),
  text: that('a non-empty string', (value) => typeof value === 'string' && value !== ''),
  positive: number('a finite number above 0', (n) => Number.isFinite(n) && n > 0),
  /** Milliseconds, from 0 to Infinity. */
  duration: number('a number of milliseconds, 0 or more', (n) => n >= 0),
  level: oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal'),
} as const;

/** Allows what `finite` allows, and `Infinity` for no limit. */
export function orInfinity(finite: Check): Check {
  const run = (value: unknown, subject: string): void => {
    if (value !== Infinity) finite(value, subject);
  };
  return Object.assign(run, { allowed: finite.allowed });
}

/** Allows a count from 1 to `max`, and `Infinity` for no limit. */
export function countUpTo(max = Infinity): Check {
  const range = max === Infinity ? 'of at least 1' : `from 1 to ${max}`;
  const isCount = (n: number): boolean => Number.isInteger(n) && n >= 1 && n <= max;
  return orInfinity(number(`a whole number ${range}, or Infinity`, isCount));
}

export function arrayOf(items: string, test: (item: unknown) => boolean): Check {
  return that(`an array of ${items}`, (value) => Array.isArray(value) && value.every(test));
}

export const KEY_NAMES: Check = arrayOf(
  'key names, without dots or wildcards',
  (key) => typeof key === 'string' && /^[^.*]+$/.test(key),
);

export const OBJECT_OR_FUNCTION: Check = that(
  'an object or a function',
  (value) => isObject(value) && !Array.isArray(value),
);

export function isRecord(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isPlainObject(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** `options`, with a default for each that is left out or `undefined`. */
export function withDefaults<O extends object, D extends object>(options: O, defaults: D): O & D {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(given) } as O & D;
}

/** Checks an options object. An option set to `undefined` counts as left out. */
export function checkOptions(owner: string, options: unknown, checks: Checks): void {
  const given = options as Record<string, unknown>;
  if (!isRecord(given)) fail(TypeError, `${owner}: the options`, 'an object', given);
  for (const key of Object.keys(given)) {
    if (Object.hasOwn(checks, key)) continue;
    // Text or a long number under a key that we do not know may be a secret.
    const shown = describeValue(given[key]);
    const value = /"|\d{4}/.test(shown) ? '' : `, set to ${shown}`;
    throw new TypeError(
      `${owner}: unknown option ${key}${value}. The options are ${Object.keys(checks).join(', ')}`,
    );
  }
  for (const key of Object.keys(checks)) {
    const run = checks[key] as Check;
    if (given[key] !== undefined || run.isRequired) run(given[key], `${owner}: option ${key}`);
  }
}
