// Classifies what has come back to a group of observers, ends the observation when that is over, and
// returns what the caller gets.

import { judge } from '../../cancellation/verdict.js';
import { isObject } from '../../contract/inspect.js';
import { settings } from '../../contract/settings.js';
import { isColdObservable } from '../../shapes/observables.js';
import { isPlainPromise, isPromise, isResultAsync, looksThenable } from '../../shapes/promises.js';
import { isAsyncIterable } from '../../shapes/streams.js';
import type { Plan } from '../../telemetry/call-record.js';
import type { Observation } from '../run/observation.js';
import { closeHop, type Follower, hopOf } from './follow.js';
import { isGenerator, observeGenerator } from './generator.js';
import { observeObservable } from './observables.js';
import { followStream } from './streams.js';
import type { StreamEnd } from './taps.js';

/** Whether it is a promise that can be replaced by one that is chained from it. */
export function isChainable(result: object, plan: Plan): result is Promise<unknown> {
  return plan.isDeclaredAsync ? isPromise(result) : isPlainPromise(result);
}

/** The observers' part in the hop of the layer below them. One object is cheaper than two closures. */
class Above implements Required<Follower> {
  constructor(readonly observation: Observation) {}

  onValue(value: unknown): unknown {
    return handOnValue(this.observation, value);
  }

  onError(error: unknown): never {
    return handOnError(this.observation, error);
  }
}

export function handOn(observation: Observation, result: unknown): unknown {
  if (!isObject(result)) return handOnValue(observation, result);
  const { record } = observation;
  const hop = hopOf(result);
  if (hop) closeHop(hop).above = new Above(observation);
  else if (record.newTarget) observation.end('return', result);
  else if (isChainable(result, record.plan)) return observePromise(observation, result);
  else if (looksThenable(result)) observeThenable(observation, result);
  else if (!isGenerator(result) || (record.followsStreams && isAsyncIterable(result)))
    return handOnValue(observation, result);
  else return observeGenerator(result, observation);
  return result;
}

/** The caller gets the chained promise, so that a rejection which it ignores is still reported. */
function observePromise(observation: Observation, promise: Promise<unknown>): Promise<unknown> {
  return promise.then(
    (value) => handOnValue(observation, value),
    (error: unknown) => handOnError(observation, error),
  );
}

export function handOnError(observation: Observation, error: unknown): never {
  try {
    observation.settle(true, error);
  } catch {
    // After a stack overflow there may be no room to report it. The call's error stands.
  }
  throw error;
}

function handOnValue(observation: Observation, value: unknown): unknown {
  const { record } = observation;
  const mayGoOn = isObject(value) && record.followsStreams;
  if (mayGoOn && isColdObservable(value)) return observeObservable(observation, value);
  const verdict = judge(record, false, value);
  const isFollowed = mayGoOn && verdict.status === 'return' && observeStream(observation, value);
  if (!isFollowed) observation.settle(false, value, verdict);
  return value;
}

function observeStream(observation: Observation, value: object): boolean {
  const onEnd = (end: StreamEnd): void => observation.endAs(end, value);
  return followStream(value, observation.record.context, onEnd, observation.endLater('return'));
}

/** Its `then` may start a lazy query, so it is not called unless that is known to be harmless. */
function observeThenable(observation: Observation, thenable: object): void {
  const judgesResults = observation.record.plan.failed.length > 0 || settings.failed;
  if (judgesResults && isResultAsync(thenable)) {
    thenable.then(
      observation.settle.bind(observation, false),
      observation.settle.bind(observation, true),
    );
  } else observation.end('return', thenable, true);
}
