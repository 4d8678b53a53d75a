import type { Next, Unchecked } from '../../contract/types.js';
import { isThenable } from '../../shapes/promises.js';

/** What a layer does once a promise has settled. The methods are those that `then` would take. */
export interface Follower {
  /** Absent if the value passes as it is. */
  onValue?(value: Unchecked): unknown;
  onError(error: unknown): unknown;
}

/** Runs the follower's handler, and gives what the caller should get. */
type Watch = (handle: () => unknown) => unknown;

interface Hop {
  readonly promise: Promise<unknown>;
  watch: Watch;
}

/** A layer returns what `follow` gave at once, so only the latest can reach a stage. */
let latest: Hop | undefined;

/** `promise.then(onValue, onError)`, in a hop that the observers directly above can share. */
export function follow(promise: PromiseLike<unknown>, follower: Follower): unknown {
  const native = (result: unknown): unknown =>
    isThenable(result) ? Promise.resolve(result) : result;
  const settle = (handle: () => unknown): unknown => {
    if (latest === hop) latest = undefined;
    return hop.watch(handle);
  };
  const hop: Hop = {
    promise: Promise.resolve(promise).then(
      (value) => settle(() => (follower.onValue ? native(follower.onValue(value)) : value)),
      (error) => settle(() => native(follower.onError(error))),
    ),
    watch: (handle) => handle(),
  };
  latest = hop;
  return hop.promise;
}

/** Lets one stage watch `result` from within, if `follow` has just made that promise. */
export function takeHop(result: object): Hop | undefined {
  const hop = latest?.promise === result ? latest : undefined;
  if (hop) latest = undefined;
  return hop;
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
