// Makes a call last as long as the stream or Observable that it gave.

import { AsyncResource } from 'node:async_hooks';
import { currentSignal } from '../../cancellation/scope.js';
import type { CallRecord } from '../../telemetry/call-record.js';
import { inContext } from '../../telemetry/registry.js';
import { startCallSpan } from '../../telemetry/spans/spans.js';
import { Observation } from '../run/observation.js';
import { watchForDrop } from './dropped.js';
import { type Observable, observableLike, relay } from './observables.js';
import { underPolicies } from './subscription.js';
import type { StreamEnd } from './taps.js';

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
    observation.settle(false, source);
    return guarded(record);
  }

  // The first subscription is the rest of the call, and each further one a call of its own.
  const first = { isUnread: () => true, observation };
  const takeFirst = watchForDrop(first, observation.endLater('return'));
  return observableLike(source, (subscriber) => {
    const current = takeFirst() ? first.observation : observeAgain(observation);
    const call = current.record;
    // The subscriber may not be under the signal of the caller, which the verdict has to know.
    call.signal ??= signal;
    inContext(call.hasEnded ? undefined : call.context, () => {
      const onEnd = AsyncResource.bind((end: StreamEnd) => current.endAs(end, source));
      relay(guarded(call), subscriber, onEnd);
    });
  });
}

function observeAgain({ stage, record, args }: Observation): Observation {
  if (!stage.isOutermost) return new Observation(stage, record, args).start();
  const call = record.again();
  startCallSpan(call);
  return inContext(call.context, () => new Observation(stage, call, args).start());
}
