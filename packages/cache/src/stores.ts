import { type AnyFunction, describeValue, isThenable } from '@callwrap/core';
import { ignoreRejection, isObject } from '@callwrap/core/internal';
import { type Key, keyOf } from './key.js';
import { Counts, Store } from './store.js';

/**
 * A WeakRef keeps its target alive until the event loop turns, so listing every receiver would
 * hold all the objects of a long synchronous loop in memory.
 */
const MAX_LISTED = 1000;

/** Sets the keys of calls on a primitive `this`, which has no store of its own, apart from others. */
const ON_PRIMITIVE = Symbol('primitive receiver');

interface Listing {
  readonly listed: Set<WeakRef<Store>>;
  readonly ref: WeakRef<Store>;
}

const collected = new FinalizationRegistry<Listing>(({ listed, ref }) => listed.delete(ref));

/** All stores of one function: one for each receiver, or a single one. */
export class Stores {
  /** Over all receivers, also those that are gone. */
  readonly counts: Counts = new Counts();
  readonly #max: number;
  readonly #isShared: boolean;
  readonly #select: AnyFunction | undefined;
  readonly #common: Store;
  readonly #listed = new Set<WeakRef<Store>>();
  readonly #byReceiver = new WeakMap<object, Store>();
  /** The lengths of the argument lists that have ended in `undefined`. A key's limit bounds them. */
  readonly #paddedLengths = new Set<number>();
  #unlisted = new WeakMap<object, Store>();

  constructor(max: number, isShared: boolean, select: AnyFunction | undefined) {
    this.#max = max;
    this.#isShared = isShared;
    this.#select = select;
    this.#common = new Store(max, undefined);
  }

  /** `undefined` if the key is past the limits. Throws if the `key` option does, or gives no key. */
  keyFor(name: string, receiver: unknown, args: unknown[]): Key | undefined {
    const parts = this.#select ? [this.#selected(this.#select, name, receiver, args)] : args;
    const isPrimitive = receiver !== undefined && receiver !== null && !isObject(receiver);
    const key = keyOf(isPrimitive && !this.#isShared ? [ON_PRIMITIVE, receiver, ...parts] : parts);
    if (key !== undefined && parts.length > 0 && parts.at(-1) === undefined)
      this.#paddedLengths.add(parts.length);
    return key;
  }

  /**
   * The keys of these arguments with any number of `undefined` after them. Such calls have entries
   * of their own, as a function can count its arguments, but whoever forgets one means them all.
   */
  keysToForget(name: string, receiver: unknown, args: unknown[]): Key[] {
    if (this.#select) return [this.keyFor(name, receiver, args) ?? []].flat();
    const given = args.findLastIndex((arg) => arg !== undefined) + 1;
    return [given, ...this.#paddedLengths].flatMap((length) => {
      if (length < given) return [];
      const padded = Array.from({ length }, (_, index) => args[index]);
      return this.keyFor(name, receiver, padded) ?? [];
    });
  }

  storeFor(receiver: unknown): Store {
    if (this.#isShared || !isObject(receiver)) return this.#common;
    return this.#byReceiver.get(receiver) ?? this.#unlisted.get(receiver) ?? this.#add(receiver);
  }

  /** The stores that can be reached without their receiver. */
  listed(): Store[] {
    return [this.#common, ...[...this.#listed].flatMap((ref) => ref.deref() ?? [])];
  }

  dropUnlisted(): void {
    this.#unlisted = new WeakMap();
  }

  #selected(select: AnyFunction, name: string, receiver: unknown, args: unknown[]): unknown {
    const key: unknown = select.apply(receiver, args);
    // A missing `return` or a misspelt property would give all calls one entry.
    if (key !== undefined && !isThenable(key)) return key;
    ignoreRejection(key);
    throw new TypeError(
      `cached on ${name}: option key must give a value, got ${key ? 'a promise' : describeValue(key)}`,
    );
  }

  #add(receiver: object): Store {
    const store = new Store(this.#max, receiver);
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
