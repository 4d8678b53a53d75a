// Decorates the methods of a class that exists already, as its own decorators would, and undoes that.

import type { AnyFunction } from '../contract/types.js';
import { unwrap } from '../pipeline/wrap/pipeline.js';
import { ownerOf, type Place } from '../pipeline/wrap/place.js';
import { decoratorsOn, type Member, membersIn } from './members.js';

/** The own properties of each prototype that is decorated, as they were. It may be another's base. */
const undecorated = new WeakMap<object, PropertyDescriptorMap>();

/** The descriptors that are being decorated. A decorator that gets one acts as a class decorator. */
export const placesOfDescriptors: WeakMap<object, Place> = new WeakMap();

const describe = (prototype: object): PropertyDescriptorMap =>
  undecorated.get(prototype) ?? Object.getOwnPropertyDescriptors(prototype);

/** The methods with string keys that an instance gets from these prototypes, nearest first. */
export function methodsOf(chain: readonly object[]): Member[] {
  return membersIn(chain, describe).filter(
    ({ key, descriptor }) => typeof key === 'string' && descriptor.value,
  );
}

/**
 * Applies any member decorators, outermost first, to the `chosen` methods, and returns the function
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
    const apply = (below: PropertyDescriptor, decorator: AnyFunction): PropertyDescriptor => {
      placesOfDescriptors.set(below, place);
      return decorator(prototype, key, below) ?? below;
    };
    const applied = chosen.includes(method) ? decorators : [];
    return [key, applied.reduceRight(apply, { ...descriptor })] as const;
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
