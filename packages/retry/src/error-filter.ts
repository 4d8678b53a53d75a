import {
  type Call,
  CallwrapError,
  type Check,
  check,
  isThenable,
  type Unchecked,
} from '@callwrap/core';

type ErrorClass = abstract new (...args: Unchecked[]) => unknown;
type Predicate = (error: Unchecked) => boolean;

/** An error class, a predicate, or a list of either. */
export type ErrorFilter = ErrorClass | Predicate | readonly (ErrorClass | Predicate)[];

export const ERROR_FILTER: Check = check.that(
  'an error class, a predicate or a non-empty array of them',
  (value) =>
    [value].flat().length > 0 && [value].flat().every((item) => typeof item === 'function'),
);

function isErrorClass(fn: ErrorClass | Predicate): fn is ErrorClass {
  const prototype = Object.getOwnPropertyDescriptor(fn, 'prototype');
  return prototype?.writable === false || prototype?.value instanceof Error;
}

export function toPredicate(filter: ErrorFilter): (error: unknown) => unknown {
  const tests = [filter]
    .flat()
    .map((item) => (isErrorClass(item) ? (error: unknown) => error instanceof item : item));
  return (error) => tests.reduce<unknown>((found, test) => found || test(error), false);
}

/** The error if it is callwrap's own. `instanceof` alone would throw on a revoked proxy. */
export function ownError(error: unknown): CallwrapError | undefined {
  try {
    return error instanceof CallwrapError ? error : undefined;
  } catch {
    return undefined;
  }
}

/** A predicate that throws, or answers with a promise, means no, so that the call's own outcome stands. */
export function ask(
  call: Call,
  option: string,
  predicate: (value: unknown) => unknown,
  value: unknown,
): boolean {
  const verdict = call.safely(option, () => {
    const answer = predicate.call(call.self, value);
    if (!isThenable(answer)) return answer;
    answer.then(undefined, () => {});
    throw new TypeError('it must answer at once, not with a promise');
  });
  return Boolean(verdict);
}
