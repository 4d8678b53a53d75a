// Subscribes to cold Observables, and makes a call last as long as its first subscription.

import { AsyncResource } from 'node:async_hooks';
import { currentSignal, withSignal } from '../../cancellation/scope.js';
import type { Next } from '../../contract/types.js';
import {
  isObservable,
  type Observable,
  type ObservableClass,
  type Subscriber,
} from '../../shapes/observables.js';
import { inContext } from '../../telemetry/registry.js';
import type { Observation } from '../run/observation.js';
import { watchForDrop } from './dropped.js';
import { whenSettled } from './follow.js';
import type { StreamEnd } from './taps.js';

/**
 * Runs `make`, and passes what comes of it to the subscriber as an Observable would. It may return an
 * Observable, a plain value or a promise of either, or throw.
 */
export function emitResult(make: Next, subscriber: Subscriber): void {
  const onValue = (result: unknown): void => {
    if (subscriber.closed) return;
    if (isObservable(result)) return void result.subscribe(subscriber);
    subscriber.next(result);
    subscriber.complete();
  };
  whenSettled(make, onValue, (error) => subscriber.error(error));
}

/** Passes the values of what `make` returns on to `subscriber`, and tells `onEnd` once how it ended. */
export class Relay {
  hasEmitted = false;
  #inner: Subscriber | undefined;
  #hasEnded = false;

  constructor(readonly onEnd: (end: StreamEnd) => void) {}

  start(Type: ObservableClass, make: Next, subscriber: Subscriber): void {
    // Through another Observable, which has the subscription before an endless synchronous source starts.
    new Type((inner) => {
      this.#inner = inner;
      emitResult(make, inner);
    }).subscribe({
      next: (value) => {
        this.hasEmitted = true;
        subscriber.next(value);
      },
      error: (error) => this.#end({ how: 'failed', error }),
      complete: () => this.#end({ how: 'done' }),
    });
  }

  unsubscribe(): void {
    this.#inner?.unsubscribe();
    this.#end({ how: this.hasEmitted ? 'done' : 'unread' });
  }

  #end(end: StreamEnd): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.onEnd(end);
  }
}

/** Returns what the caller gets. Each further subscription is a call of its own. */
export function observeObservable(observation: Observation, source: Observable): Observable {
  const { group, record, args } = observation;
  const signal = currentSignal();
  const first = { observation, isUnread: () => true };
  const takeFirst = watchForDrop(first, observation.endLater('return'));
  return new source.constructor((subscriber) => {
    const again = (): unknown => withSignal(signal, () => group.observeAgain(record, args, source));
    if (!takeFirst()) return emitResult(again, subscriber);
    // The subscriber may not be under the caller's signal, which the verdict has to know.
    record.signal ??= signal;
    inContext(record.hasEnded ? undefined : record.context, () => {
      const observe = AsyncResource.bind((end: StreamEnd) => first.observation.endAs(end, source));
      const relay = new Relay((end) => {
        observe(end);
        if (end.how === 'failed') subscriber.error(end.error);
        else subscriber.complete();
      });
      subscriber.add(() => relay.unsubscribe());
      relay.start(source.constructor, () => source, subscriber);
    });
  });
}
