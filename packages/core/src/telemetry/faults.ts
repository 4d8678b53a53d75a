// A fault in telemetry or in a user's callback becomes a warning, and does not change the call.

import { types } from 'node:util';
import { Capture } from '../capture/capture.js';
import { defaultSecrets } from '../capture/secrets.js';
import { processWide } from '../contract/settings.js';
import type { AnyFunction } from '../contract/types.js';
import { ignoreRejection, isThenable, startThenable } from '../shapes/promises.js';

/** Beyond this many topics for one owner, further ones go unreported. */
const MAX_TOPICS = 100;

const reported = new WeakMap<object, Set<string>>();

/**
 * Reports a fault in telemetry, once for each owner and topic. It is a process warning and no log
 * line, since the logger may be what failed.
 */
export function warnOnce(owner: object, topic: string, error: unknown): void {
  const topics = reported.get(owner) ?? new Set<string>();
  if (topics.has(topic) || topics.size >= MAX_TOPICS) return;
  reported.set(owner, topics.add(topic));
  try {
    const { type, message = '' } = new Capture(defaultSecrets).headline(error);
    warn(
      `${topic} failed with ${type}: ${message}. Calls are unaffected, and this is reported once.`,
    );
  } catch {
    // After a stack overflow there may be no room even for this.
  }
}

/** A process warning of the type `CallwrapWarning`. */
export function warn(text: string): void {
  process.emitWarning(escapeControls(text), 'CallwrapWarning');
}

const warned = processWide('warned', () => new Set<string>());

/** Warns of a use of callwrap, once in a thread for each of a few fixed topics. */
export function warnFirst(topic: string, text: string): void {
  if (!warned.has(topic)) warn(text);
  warned.add(topic);
}

/** Node prints a warning as it is, so control characters would reach the terminal. */
export function escapeControls(text: string): string {
  return text.replace(/\p{Cc}/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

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

/** Runs an `expected` or `failed` rule. One that throws or returns a promise counts as no match. */
export function askRule(
  rule: AnyFunction,
  value: unknown,
  onFault: (error: unknown) => void,
): unknown {
  const asItIs = (answer: unknown): unknown => answer;
  return runPredicate(() => rule(value), false, asItIs, onFault);
}
