// RxJS's Observables, known by their shape.
import { types } from 'node:util';
import { readData } from '../../contract/inspect.js';
import type { StreamEnd } from './taps.js';

export interface Listener {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

export interface Subscriber extends Listener {
  readonly closed: boolean;
  add(teardown: (() => void) | Subscriber): void;
  unsubscribe(): void;
}

export interface Observable {
  subscribe(listener: Listener): unknown;
}

type Producer = (subscriber: Subscriber) => unknown;

/** All that RxJS itself puts on a plain Observable. */
const OWN_KEYS = ['_subscribe', 'source', 'operator', '_isScalar'];

/** Not a Subject, a subclass or one with a `connect`: an equivalent would lack their members. */
export function isColdObservable(value: unknown): value is Observable {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  if (!prototype || types.isProxy(prototype) || !Object.hasOwn(prototype, 'subscribe'))
    return false;
  return (
    ['subscribe', 'pipe', 'forEach'].every((key) => typeof readData(value, key) === 'function') &&
    readData(value, 'next') === undefined &&
    Object.keys(value).every((key) => OWN_KEYS.includes(key))
  );
}

/** A new Observable, from the same copy of RxJS as `model`. */
export function observableLike(model: Observable, produce: Producer): Observable {
  return new (model.constructor as new (produce: Producer) => Observable)(produce);
}

/**
 * Subscribes `listener`. `onSubscriber` gets the subscription before the source starts, so that an
 * endless synchronous one can be stopped.
 */
export function subscribe(
  source: Observable,
  listener: Listener,
  onSubscriber: (subscriber: Subscriber) => void,
): void {
  observableLike(source, (subscriber) => {
    onSubscriber(subscriber);
    source.subscribe(subscriber);
  }).subscribe(listener);
}

/** Passes all that `source` does on to `subscriber`, at once, and tells `onEnd` first. */
export function relay(
  source: Observable,
  subscriber: Subscriber,
  onEnd: (end: StreamEnd) => void,
): void {
  let hasEmitted = false;
  let hasEnded = false;
  const end: typeof onEnd = (how) => {
    if (!hasEnded) onEnd(how);
    hasEnded = true;
  };
  const listener: Listener = {
    next(value) {
      hasEmitted = true;
      subscriber.next(value);
    },
    error(error) {
      end({ how: 'failed', error });
      subscriber.error(error);
    },
    complete() {
      end({ how: 'done' });
      subscriber.complete();
    },
  };
  subscribe(source, listener, (inner) => {
    subscriber.add(inner);
    subscriber.add(() => end({ how: hasEmitted ? 'done' : 'unread' }));
  });
}
