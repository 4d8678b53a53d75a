// Decorates methods that exist already, as a decorator on their class would.

import { arrayOf, type Check } from '../contract/options.js';
import type { AnyFunction } from '../contract/types.js';
import { unwrap } from '../pipeline/wrap/pipeline.js';
import { ownerOf, type Place } from '../pipeline/wrap/place.js';
import { decoratorsOn, type Member, membersIn } from './members.js';

export const DECORATORS: Check = arrayOf('decorators', (item) => typeof item === 'function');

interface ExistingMethod {
  readonly place: Place;
  /** Our decorators that the method had before. */
  readonly had: readonly string[];
}

/** The own properties of each prototype that is decorated, as they were. It may be another's base. */
const undecorated = new WeakMap<object, PropertyDescriptorMap>();

/** The descriptors that are being decorated. A decorator that gets one acts as a class decorator. */
export const methodsOfDescriptors: WeakMap<object, ExistingMethod> = new WeakMap();

const describe = (prototype: object): PropertyDescriptorMap =>
  undecorated.get(prototype) ?? Object.getOwnPropertyDescriptors(prototype);

/** The methods with string keys that an instance gets from these prototypes, nearest first. */
export function methodsOf(chain: readonly object[]): Member[] {
  return membersIn(chain, describe).filter(
    ({ key, descriptor }) => typeof key === 'string' && descriptor.value,
  );
}

/** Returns the method's descriptor with any member decorators applied, outermost first. */
export function decorateDescriptor(
  { holder, key, descriptor }: Member,
  place: Place,
  decorators: readonly AnyFunction[],
): PropertyDescriptor {
  const method = { place, had: place.decorators };
  const apply = (below: PropertyDescriptor, decorator: AnyFunction): PropertyDescriptor => {
    methodsOfDescriptors.set(below, method);
    const result = decorator(holder, key, below) ?? below;
    if (typeof result !== 'function') return result;
    throw new TypeError(
      `${decorator.name || 'A function'} cannot decorate ${place.name()}: it is no method decorator. Make one with defineDecorator`,
    );
  };
  return decorators.reduceRight(apply, { ...descriptor });
}

/**
 * Applies the decorators to the `chosen` methods of a prototype, and returns the function
 * that undoes it. A base class stays as it is. Inherited methods that are not chosen are copied too,
 * which keeps the order of the keys.
 */
export function decorateMethods(
  prototype: object,
  methods: readonly Member[],
  chosen: readonly Member[],
  decorators: readonly AnyFunction[],
): () => void {
  const type = unwrap(prototype.constructor);
  const owner = ownerOf(type, type);
  // All are decorated before any is installed, since a decorator may refuse its target.
  const descriptors = methods.map((method) => {
    const { key, declarer, descriptor } = method;
    // The place is a copy, so that nothing of this is left once it is undone.
    const place = owner.placeOf(key, 'method', false).copy();
    place.decorators = [...new Set([prototype, declarer])].flatMap((holder) =>
      decoratorsOn(holder, key, 'method', descriptor.value),
    );
    place.ownDecorators = place.decorators;
    return [
      key,
      decorateDescriptor(method, place, chosen.includes(method) ? decorators : []),
    ] as const;
  });
  const before = describe(prototype);
  undecorated.set(prototype, before);
  for (const [key, descriptor] of descriptors) Reflect.defineProperty(prototype, key, descriptor);
  return () => {
    undecorated.delete(prototype);
    for (const { key } of methods) {
      if (Object.hasOwn(before, key)) Reflect.defineProperty(prototype, key, before[key] as object);
      else Reflect.deleteProperty(prototype, key);
    }
  };
}
