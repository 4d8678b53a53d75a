// Runs a user's check so that every way in which it can go wrong ends in a refusal.

import { currentSignal, untilAborted } from '@callwrap/core';
import { runPredicate } from '@callwrap/core/internal';
import type { Reason } from './errors.js';

export interface Refusal {
  readonly reason: Reason;
  readonly cause?: unknown;
}

/** `undefined` lets the call through. */
export type Verdict<R extends Refusal = Refusal> = R | Refusal | undefined;

/** Completes a sentence whose subject is the check. */
export const FAULTS: Readonly<Record<Exclude<Reason, 'refused'>, string>> = {
  not_boolean: 'gave something other than true or false',
  check_threw: 'threw',
  check_not_awaited: 'gave a promise, which only a function that is declared async can wait for',
};

export function judgeBoolean(answer: unknown): Verdict {
  if (answer === true) return undefined;
  return { reason: answer ? 'not_boolean' : 'refused' };
}

function faultOf(cause: unknown, isPromise?: true): Refusal {
  return isPromise ? { reason: 'check_not_awaited' } : { reason: 'check_threw', cause };
}

/** It never throws or rejects, and gives a promise only if `mayWait`. */
export function reachVerdict<R extends Refusal>(
  ask: () => unknown,
  judge: (answer: unknown) => Verdict<R>,
  mayWait: boolean,
): Verdict<R> | Promise<Verdict<R>> {
  return runPredicate(ask, mayWait, judge, faultOf);
}

/** Goes on once a check has answered. A caller that aborts leaves at once, and is not refused. */
export function afterWaiting<T>(pending: Promise<T>, go: (answer: T) => unknown): Promise<unknown> {
  const signal = currentSignal();
  return untilAborted(pending, signal).then((answer) => {
    signal?.throwIfAborted();
    return go(answer);
  });
}
