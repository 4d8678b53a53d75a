// Waiting for a promise costs a microtask and a promise, which is one hop. What lies directly above
// a layer can share the layer's hop.

import type { Next, Unchecked } from '../../contract/types.js';
import { isThenable } from '../../shapes/promises.js';

/** What a layer does once a promise has settled. The methods are those that `then` would take. */
export interface Follower {
  /** Absent if the value passes as it is. */
  onValue?(value: Unchecked): unknown;
  onError(error: unknown): unknown;
}

interface Hop {
  readonly follower: Partial<Follower>;
  /** The next follower that shares the hop. */
  above: Hop | undefined;
}

/** A layer returns the promise of `follow` at once, so only the latest hop can be joined. */
let latest: Hop | undefined;
let latestPromise: unknown;

/** `promise.then(onValue, onError)`, in a hop that the observers directly above can share. */
export function follow(promise: PromiseLike<unknown>, follower: Follower): unknown {
  return startHop(promise, follower);
}

export function startHop(promise: PromiseLike<unknown>, follower: Partial<Follower>): unknown {
  const hop = { follower, above: undefined };
  latestPromise = settleLater(promise, hop);
  latest = hop;
  return latestPromise;
}

/** Adds a follower to the hop of `result`, if `follow` has just made that. Returns whether it did. */
export function joinHop(result: unknown, follower: Partial<Follower>): boolean {
  if (!latest || result !== latestPromise) return false;
  latest.above = { follower, above: undefined };
  latest = latest.above;
  return true;
}

/** Lets nobody else join, since code further up may run in another async context. */
export function closeHop<T>(result: T): T {
  latest = latestPromise = undefined;
  return result;
}

function settleLater(promise: PromiseLike<unknown>, hop: Hop): Promise<unknown> {
  return Promise.resolve(promise).then(
    (value) => settle(hop, false, value),
    (error: unknown) => settle(hop, true, error),
  );
}

function settle(hop: Hop, threw: boolean, value: unknown): unknown {
  const { follower, above } = hop;
  if (hop === latest) closeHop(hop);
  let result = value;
  let rejects = threw;
  try {
    if (!threw && follower.onValue) result = follower.onValue(value);
    else if (threw && follower.onError) [result, rejects] = [follower.onError(value), false];
  } catch (error) {
    [result, rejects] = [error, true];
  }
  if (above && !rejects && result !== value && isThenable(result))
    return settleLater(result, above);
  if (above) return settle(above, rejects, result);
  if (rejects) throw result;
  return result;
}

/** Runs `next`, and passes its outcome to the follower: at once, or by `follow` if it is a thenable. */
export function runAndFollow(next: Next, follower: Required<Follower>): unknown {
  let result: unknown;
  try {
    result = next();
  } catch (error) {
    return follower.onError(error);
  }
  return isThenable(result) ? follow(result, follower) : follower.onValue(result);
}

/**
 * Runs `next`, and returns what `onValue` or `onError` makes of its outcome: at once if it is
 * synchronous, and as a promise if it is any thenable.
 */
export function whenSettled(
  next: Next,
  onValue: (value: Unchecked) => unknown,
  onError?: (error: unknown) => unknown,
): unknown {
  let result: unknown;
  try {
    result = next();
  } catch (error) {
    if (onError) return onError(error);
    throw error;
  }
  return isThenable(result) ? Promise.resolve(result).then(onValue, onError) : onValue(result);
}
