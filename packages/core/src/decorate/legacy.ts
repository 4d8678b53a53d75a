import type { AnyFunction, TargetKind } from '../contract/types.js';
import { unwrap } from '../pipeline/wrap/pipeline.js';
import { memberName, type Owner, ownerOf } from '../pipeline/wrap/place.js';
import { applyTo, type DecoratorValue } from './decorator-value.js';

/** A member decorator under `experimentalDecorators`. */
export function decorateLegacyMember(
  decorator: DecoratorValue,
  holder: object,
  key: string | symbol,
  descriptor: unknown,
): PropertyDescriptor {
  const isStatic = typeof holder === 'function';
  // A class whose construction is decorated goes by its proxy.
  const type = unwrap(isStatic ? holder : holder.constructor);
  const owner: Owner = ownerOf(type);
  owner.type = type;

  if (!holdsFunction(descriptor)) {
    const reason =
      typeof descriptor === 'number'
        ? 'it is not a parameter decorator'
        : `experimentalDecorators cannot reach a field's value. Make it a method, or write ${String(key)} = ${decorator.name}(…) in the function form`;
    throw new TypeError(
      `${decorator.name} cannot decorate ${owner.className}.${memberName(key, 'method')}: ${reason}`,
    );
  }
  // Changed in place as well as returned, for callers that compose decorators and ignore results.
  return replaceFunctions(descriptor, (fn, kind) =>
    applyTo(decorator, fn, owner.placeOf(key, kind, isStatic), decorator.common.name),
  );
}

export function holdsFunction(descriptor: unknown): descriptor is PropertyDescriptor {
  const { value, get, set }: PropertyDescriptor = Object(descriptor);
  return typeof (value ?? get ?? set) === 'function';
}

export function replaceFunctions(
  descriptor: PropertyDescriptor,
  replace: (fn: AnyFunction, kind: TargetKind) => AnyFunction,
): PropertyDescriptor {
  if (descriptor.value) descriptor.value = replace(descriptor.value, 'method');
  if (descriptor.get) descriptor.get = replace(descriptor.get, 'getter');
  if (descriptor.set) descriptor.set = replace(descriptor.set, 'setter');
  return descriptor;
}
