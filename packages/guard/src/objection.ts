// Every way in which a user's check can go wrong ends in a refusal.
import { currentSignal, untilAborted } from '@callwrap/core';
import type { Reason } from './errors.js';

export interface Refusal {
  readonly reason: Reason;
  readonly cause?: unknown;
}

/** What a check has found. `undefined` lets the call through. */
export type Objection<R extends Refusal = Refusal> = R | Refusal | undefined;

/** Each completes a sentence whose subject is the check. */
export const FAULTS: Readonly<Record<Exclude<Reason, 'refused'>, string>> = {
  not_boolean: 'gave something other than true or false',
  check_threw: 'threw',
  check_not_awaited: 'gave a promise, which only a function that is declared async can wait for',
};

export function readBoolean(answer: unknown): Objection {
  if (answer === true) return undefined;
  return { reason: answer ? 'not_boolean' : 'refused' };
}

export function faultOf(cause: unknown, isPromise?: true): Refusal {
  return isPromise ? { reason: 'check_not_awaited' } : { reason: 'check_threw', cause };
}

/** Calls `go` once an async check has answered. An abort rejects at once, and is no refusal. */
export function afterWaiting<T>(pending: Promise<T>, go: (answer: T) => unknown): Promise<unknown> {
  const signal = currentSignal();
  return untilAborted(pending, signal).then((answer) => {
    signal?.throwIfAborted();
    return go(answer);
  });
}
