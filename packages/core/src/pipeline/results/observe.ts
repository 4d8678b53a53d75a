// Makes a call last as long as the stream or Observable that it gave.
import { AsyncResource } from 'node:async_hooks';
import { currentSignal } from '../../cancellation/scope.js';
import type { CallRecord } from '../../telemetry/call-record.js';
import { inContext } from '../../telemetry/registry.js';
import { startCallSpan } from '../../telemetry/spans/spans.js';
import { Observation } from '../run/observation.js';
import { unlessEnded } from './dropped.js';
import { followStream } from './following.js';
import { type Observable, observableLike, relay } from './observables.js';
import { underPolicies } from './subscription.js';
import type { StreamEnd } from './tap.js';

/** Whether `value` is a stream, whose end will end the observation. */
export function observeStream(observation: Observation, value: object): boolean {
  const onEnd = (end: StreamEnd): void => finish(observation, value, end);
  return followStream(value, observation.record.context, onEnd, observation.whenDropped());
}

/** Gives what the caller gets for a cold Observable. */
export function observeObservable(observation: Observation, source: Observable): Observable {
  const { stage, record, args } = observation;
  const { policies } = stage;
  const signal = currentSignal();
  // The events of a subscription that outlasts its call go to the span of the subscriber.
  const guarded = (call: CallRecord): Observable =>
    policies
      ? underPolicies(source, signal, (attempt) =>
          policies(call.hasEnded ? call.again() : call, args, attempt),
        )
      : source;
  if (!record.followsStreams) {
    observation.returned(source);
    return guarded(record);
  }

  // The first subscription is the rest of the call, and each further one a call of its own.
  const first = new FirstSubscription(observation);
  return observableLike(source, (subscriber) => {
    const current = first.take() ?? observeAgain(observation);
    const call = current.record;
    // The subscriber may not be under the signal of the caller, which the verdict has to know.
    call.signal ??= signal;
    inContext(call.hasEnded ? undefined : call.context, () => {
      const onEnd = AsyncResource.bind((end: StreamEnd) => finish(current, source, end));
      relay(guarded(call), subscriber, onEnd);
    });
  });
}

class FirstSubscription {
  readonly #observation: Observation;
  readonly #state = { isOpen: true };
  readonly #cancel: () => void;

  constructor(observation: Observation) {
    this.#observation = observation;
    this.#cancel = unlessEnded(this, closing(this.#state, observation.whenDropped()));
  }

  wasRead(): boolean {
    return false;
  }

  take(): Observation | undefined {
    if (!this.#state.isOpen) return undefined;
    this.#state.isOpen = false;
    this.#cancel();
    return this.#observation;
  }
}

/** A function of its own, so that its closure cannot hold the Observable. */
function closing(state: { isOpen: boolean }, drop: () => void): () => void {
  return () => {
    state.isOpen = false;
    drop();
  };
}

function observeAgain({ stage, record, args }: Observation): Observation {
  if (!stage.isOutermost) return new Observation(stage, record, args).start();
  const call = record.again();
  startCallSpan(call);
  return inContext(call.context, () => new Observation(stage, call, args).start());
}

function finish(observation: Observation, stream: object, end: StreamEnd): void {
  if (end.how === 'failed') observation.threw(end.error);
  else if (end.how === 'done') observation.succeeded(stream);
  else observation.cancelled();
}
