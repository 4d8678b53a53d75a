// The copy that `decorate` returns for an object that cannot be changed.
import { pipelineOf, WrapperMark } from '../pipeline/wrap/pipeline.js';
import { chainOf, isClass, type MemberKey } from './members.js';
import { isInstance, isNamespace } from './object-members.js';

/** The instance behind each copy, which may be copied in turn. */
const originals = new WeakMap<object, object>();

/** Returns a frozen copy of the target, in which `decorated` takes the place of its functions. */
export function copyOf(
  target: object,
  decorated: ReadonlyMap<MemberKey, PropertyDescriptor>,
): object {
  const copy: object = Object.create(Object.getPrototypeOf(target));
  const [hasBindings, hasClass] = [isNamespace(target), isInstance(target)];
  const original = originals.get(target) ?? target;
  originals.set(copy, original);
  for (const link of hasBindings ? [target] : chainOf(target)) {
    for (const key of Reflect.ownKeys(link)) {
      if (Object.hasOwn(copy, key) || (key === 'constructor' && link !== target)) continue;
      let descriptor = decorated.get(key) ?? Object.getOwnPropertyDescriptor(link, key) ?? {};
      const enumerable = link === target && descriptor.enumerable;
      // A module may assign to what it exports.
      if (hasBindings && enumerable && !decorated.has(key)) {
        descriptor = { get: () => Reflect.get(target, key) };
      } else if (hasClass && (link !== target || decorated.has(key))) {
        descriptor = boundTo(original, descriptor);
      }
      Object.defineProperty(copy, key, { ...descriptor, enumerable });
    }
  }
  return Object.freeze(copy);
}

/** Only the instance itself has the private fields. */
function boundTo(instance: object, descriptor: PropertyDescriptor): PropertyDescriptor {
  const { value, get, set } = descriptor;
  if (get || set) return { get: get?.bind(instance), set: set?.bind(instance) };
  if (typeof value !== 'function' || isClass(value)) return descriptor;
  const [bound, pipeline] = [value.bind(instance), pipelineOf(value)];
  // Further decorators have to see those that it has, or a cache could hide a guard.
  if (pipeline) new WrapperMark(bound, pipeline);
  return { value: bound };
}
