import { type Check, check, isThenable, type Unchecked } from '@callwrap/core';

type ErrorClass = abstract new (...args: Unchecked[]) => unknown;
type Predicate = (error: Unchecked) => boolean;
type AsyncPredicate = (error: Unchecked) => boolean | PromiseLike<boolean>;

/** An error class, a predicate, or a list of either. For an async function a predicate may be async. */
export type ErrorFilter =
  ErrorClass | Predicate | AsyncPredicate | readonly (ErrorClass | Predicate | AsyncPredicate)[];

export const ERROR_FILTER: Check = check.that(
  'an error class, a predicate or a non-empty array of them',
  (value) =>
    [value].flat().length > 0 && [value].flat().every((item) => typeof item === 'function'),
);

function isErrorClass(fn: ErrorClass | AsyncPredicate): fn is ErrorClass {
  const prototype = Object.getOwnPropertyDescriptor(fn, 'prototype');
  return prototype?.writable === false || prototype?.value instanceof Error;
}

/** The result is a promise only if one of the predicates returns one. */
export function toPredicate(filter: ErrorFilter): (error: unknown) => unknown {
  const tests = [filter]
    .flat()
    .map((item) => (isErrorClass(item) ? (error: unknown) => error instanceof item : item));
  return (error) =>
    tests.reduce<unknown>(
      (found, test) =>
        isThenable(found) ? found.then((yes) => yes || test(error)) : found || test(error),
      false,
    );
}
