import { type AnyFunction, describeValue, isThenable } from '@callwrap/core';
import { ignoreRejection, isObject } from '@callwrap/core/internal';
import { type Key, keyOf } from './key.js';
import { Counts, Store } from './store.js';

/**
 * A WeakRef keeps its target alive until the event loop turns, so listing every receiver would
 * hold all the objects of a long synchronous loop in memory.
 */
const MAX_LISTED = 1000;

/** A primitive `this` has no store of its own, so it becomes part of the key, behind this mark. */
const ON_PRIMITIVE = Symbol('primitive receiver');

const collected = new FinalizationRegistry<{ listed: Set<object>; ref: object }>(
  ({ listed, ref }) => listed.delete(ref),
);

/** Catches a missing `return` or a misspelt property, which would make all calls share an entry. */
function checkKey(name: string, key: unknown): unknown {
  if (key !== undefined && !isThenable(key)) return key;
  ignoreRejection(key);
  throw new TypeError(
    `cached on ${name}: option key must give a value, got ${key ? 'a promise' : describeValue(key)}`,
  );
}

/** All stores of one function: one for each receiver, or a single one. */
export class Stores {
  /** The totals over all receivers, including those that have been garbage-collected. */
  readonly counts: Counts = new Counts();
  readonly #common: Store;
  readonly #listed = new Set<WeakRef<Store>>();
  readonly #byReceiver = new WeakMap<object, Store>();
  /** The lengths of the argument lists that have ended in `undefined`. The key limit bounds them. */
  readonly #paddedLengths = new Set<number>();
  /** Stores past `MAX_LISTED`. They cannot be iterated, so they are invalidated all at once. */
  #unlisted = new WeakMap<object, Store>();

  constructor(
    readonly max: number,
    readonly isShared: boolean,
    readonly select: AnyFunction | undefined,
  ) {
    this.#common = new Store(max, undefined, this.counts);
  }

  /** Returns `undefined` if the key is too large. Throws if the `key` option fails. */
  keyFor(name: string, receiver: unknown, args: unknown[]): Key | undefined {
    const parts = this.select ? [checkKey(name, this.select.apply(receiver, args))] : args;
    const isPrimitive = receiver !== undefined && receiver !== null && !isObject(receiver);
    const key = keyOf(isPrimitive && !this.isShared ? [ON_PRIMITIVE, receiver, ...parts] : parts);
    if (key !== undefined && parts.length > 0 && parts.at(-1) === undefined)
      this.#paddedLengths.add(parts.length);
    return key;
  }

  /**
   * Returns the keys of these arguments with any number of trailing `undefined`. `f(1)` and
   * `f(1, undefined)` have separate entries, but invalidating one must invalidate both.
   */
  keysToInvalidate(name: string, receiver: unknown, args: unknown[]): Key[] {
    if (this.select) return [this.keyFor(name, receiver, args) ?? []].flat();
    const given = args.findLastIndex((arg) => arg !== undefined) + 1;
    return [given, ...this.#paddedLengths].flatMap((length) => {
      if (length < given) return [];
      const padded = Array.from({ length }, (_, index) => args[index]);
      return this.keyFor(name, receiver, padded) ?? [];
    });
  }

  storeFor(receiver: unknown): Store {
    if (this.isShared || !isObject(receiver)) return this.#common;
    return this.#byReceiver.get(receiver) ?? this.#unlisted.get(receiver) ?? this.#add(receiver);
  }

  /** The stores that can be reached without their receiver. */
  listed(): Store[] {
    return [this.#common, ...[...this.#listed].flatMap((ref) => ref.deref() ?? [])];
  }

  dropUnlisted(): void {
    this.#unlisted = new WeakMap();
  }

  #add(receiver: object): Store {
    const store = new Store(this.max, receiver, this.counts);
    if (this.#listed.size >= MAX_LISTED) {
      this.#unlisted.set(receiver, store);
      return store;
    }
    const ref = new WeakRef(store);
    this.#listed.add(ref);
    this.#byReceiver.set(receiver, store);
    collected.register(store, { listed: this.#listed, ref });
    return store;
  }
}
