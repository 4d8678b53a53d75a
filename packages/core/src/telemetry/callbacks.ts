// Runs users' callbacks, so that a fault in one does not change the call.

import { types } from 'node:util';
import { ignoreRejection, isThenable, startThenable } from '../shapes/promises.js';
import { warnOnce } from './warnings.js';

/** Returns a function that reports a fault in an option's callback, once for each function. */
export function faultIn(plan: { name: string }, decorator: string, option: string) {
  return (error: unknown): undefined => {
    warnOnce(plan, `${decorator} on ${plan.name}: its ${option} callback`, error);
  };
}

/** A throw or a rejection goes to `onFault`. A promise is not awaited, and counts as no result. */
export function safely<T>(callback: () => T, onFault: (error: unknown) => void): T | undefined {
  try {
    const result = callback();
    if (!types.isPromise(result)) return result;
    result.then(undefined, onFault);
  } catch (error) {
    onFault(error);
  }
  return undefined;
}

/**
 * Runs a predicate, and returns what `onAnswer` makes of its answer or `onFault` of its failure.
 * A promise is awaited if `canWait`. If not, it is a fault, for which `isPromise` is set.
 */
export function runPredicate<T>(
  predicate: () => unknown,
  canWait: boolean,
  onAnswer: (answer: unknown) => T,
  onFault: (error: unknown, isPromise?: true) => T,
): T | Promise<T> {
  try {
    const answer = predicate();
    if (!isThenable(answer)) return onAnswer(answer);
    if (canWait) return Promise.resolve(answer).then(onAnswer).catch(onFault);
    ignoreRejection(startThenable(answer));
    return onFault(new TypeError('it must answer at once, not with a promise'), true);
  } catch (error) {
    return onFault(error);
  }
}
