// Each `then` costs a promise and a microtask: one hop. The observers directly above a layer add
// their handlers to the layer's hop, in the place of making another.

import type { Next, Unchecked } from '../../contract/types.js';
import { isThenable } from '../../shapes/promises.js';

/** What a layer does once a promise has settled. The methods are those that `then` would take. */
export interface Follower {
  /** Absent if the value passes as it is. */
  onValue?(value: Unchecked): unknown;
  onError(error: unknown): unknown;
}

/** A follower that changes nothing. */
export const PASS_ON: Follower = {
  onError(error: unknown): never {
    throw error;
  },
};

/** One `follow`, with the handlers that the chain above its layer has added. */
interface Hop {
  promise: unknown;
  /** Runs before `onValue`, and puts the layer's adapter around a cold Observable. */
  adapt: ((value: unknown) => unknown) | undefined;
  above: Required<Follower> | undefined;
}

/** A layer returns the promise of `follow` at once, so only the latest hop can be shared. */
let latest: Hop | undefined;

/** `promise.then(onValue, onError)`, in a hop that the observers directly above can share. */
export function follow(promise: PromiseLike<unknown>, follower: Follower): unknown {
  const hop: Hop = { promise, adapt: undefined, above: undefined };
  hop.promise = Promise.resolve(promise).then(
    (value) => settle(hop, follower, follower.onValue, value),
    (error: unknown) => settle(hop, follower, follower.onError, error),
  );
  latest = hop;
  return hop.promise;
}

/** The hop of `result`, if `follow` has just made that. */
export function hopOf(result: unknown): Hop | undefined {
  return latest?.promise === result ? latest : undefined;
}

/** Stops the sharing of the latest hop, since code further up may run in another async context. */
export function closeHop<T>(result: T): T {
  latest = undefined;
  return result;
}

function settle(
  hop: Hop,
  follower: Follower,
  handler: Follower['onValue'],
  value: unknown,
): unknown {
  if (hop === latest) latest = undefined;
  let result = value;
  try {
    if (handler) result = handler.call(follower, value);
  } catch (error) {
    if (hop.above) return hop.above.onError(error);
    throw error;
  }
  if (result === value || !isThenable(result)) return passUp(hop, result);
  const onError = hop.above?.onError.bind(hop.above);
  return Promise.resolve(result).then(passUp.bind(undefined, hop), onError);
}

function passUp({ adapt, above }: Hop, value: unknown): unknown {
  const adapted = adapt ? adapt(value) : value;
  return above ? above.onValue(adapted) : adapted;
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
  return closeHop(runAndFollow(next, { onValue, onError: onError ?? PASS_ON.onError }));
}
