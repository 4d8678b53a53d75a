// Looks at what has come back to a stage, ends the observation when that is over, and says what
// the caller gets.

import { judge } from '../../cancellation/verdict.js';
import { isObject } from '../../contract/inspect.js';
import { settings } from '../../contract/settings.js';
import { isPlainPromise, isPromise, isResultAsync, looksThenable } from '../../shapes/promises.js';
import { isAsyncIterable } from '../../shapes/streams.js';
import type { Observation } from '../run/observation.js';
import { takeHop } from './follow.js';
import { isGenerator, observeGenerator } from './generator.js';
import { isColdObservable } from './observables.js';
import { observeObservable } from './observe.js';
import { followStream } from './streams.js';
import type { StreamEnd } from './taps.js';

export function handOn(observation: Observation, result: unknown): unknown {
  if (!isObject(result)) return handOnValue(observation, result);
  const hop = takeHop(result);
  if (hop) {
    hop.watch = (handle) => watch(observation, handle);
    return result;
  }
  const { plan, newTarget } = observation.record;
  if (newTarget) {
    observation.end('return', result);
    return result;
  }
  if (plan.isDeclaredAsync ? isPromise(result) : isPlainPromise(result)) {
    // The caller gets the chained promise, so that a rejection which it ignores is still reported.
    return (result as Promise<unknown>).then(
      (value) => handOnValue(observation, value),
      (error: unknown) => handOnError(observation, error),
    );
  }
  if (looksThenable(result)) return handOnThenable(observation, result);
  const isStream = observation.record.followsStreams && isAsyncIterable(result);
  if (isGenerator(result) && !isStream) return observeGenerator(result, observation);
  return handOnValue(observation, result);
}

export function handOnError(observation: Observation, error: unknown): never {
  try {
    observation.settle(true, error);
  } catch {
    // After a stack overflow there may be no room even to warn of that. The call's error stands.
  }
  throw error;
}

function handOnValue(observation: Observation, value: unknown): unknown {
  const { stage, record } = observation;
  const { followsStreams } = record;
  if ((followsStreams || stage.policies) && isColdObservable(value)) {
    return observeObservable(observation, value);
  }
  const verdict = judge(record, false, value);
  const mayGoOn = followsStreams && verdict.status === 'return' && isObject(value);
  if (!mayGoOn || !observeStream(observation, value)) observation.settle(false, value, verdict);
  return value;
}

function observeStream(observation: Observation, value: object): boolean {
  const onEnd = (end: StreamEnd): void => observation.endAs(end, value);
  return followStream(value, observation.record.context, onEnd, observation.endLater('return'));
}

/** Its `then` may start a lazy query, so it is not called unless that is known to be harmless. */
function handOnThenable(observation: Observation, thenable: object): unknown {
  const judgesResults = observation.record.plan.failed.length > 0 || settings.failed;
  if (judgesResults && isResultAsync(thenable)) {
    thenable.then(
      (value) => observation.settle(false, value),
      (error: unknown) => observation.settle(true, error),
    );
  } else {
    observation.end('return', thenable, true);
  }
  return thenable;
}

function watch(observation: Observation, work: () => unknown): unknown {
  let result: unknown;
  try {
    result = work();
  } catch (error) {
    return handOnError(observation, error);
  }
  return handOn(observation, result);
}
