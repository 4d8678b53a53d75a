// What RxJS's Observables look like. callwrap does not import RxJS.
import { hasMethods, isInspectable, readData } from '../contract/inspect.js';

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
  readonly constructor: ObservableClass;
  subscribe(listener: Listener): unknown;
}

export type ObservableClass = new (produce: (subscriber: Subscriber) => void) => Observable;

/** All that RxJS itself puts on a plain Observable. */
const OWN_KEYS = ['_subscribe', 'source', 'operator', '_isScalar'];

export function isObservable(value: unknown): value is Observable {
  return hasMethods(value, 'subscribe', 'pipe', 'forEach');
}

/** It is no Subject, subclass or connectable, whose further members an equivalent would lack. */
export function isColdObservable(value: unknown): value is Observable {
  const prototype = isInspectable(value) && Object.getPrototypeOf(value);
  return (
    isInspectable(prototype) &&
    Object.hasOwn(prototype, 'subscribe') &&
    isObservable(value) &&
    readData(value, 'next') === undefined &&
    Object.keys(value).every((key) => OWN_KEYS.includes(key))
  );
}
