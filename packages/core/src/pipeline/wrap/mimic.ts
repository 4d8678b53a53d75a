import type { AnyFunction } from '../../contract/types.js';

type Key = string | symbol;

/** What reflect-metadata adds to `Reflect`, if the application has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys(target: object, member?: Key): unknown[];
  getOwnMetadata(key: unknown, target: object, member?: Key): unknown;
  defineMetadata(key: unknown, value: unknown, target: object, member?: Key): void;
}

/** Sloppy-mode functions own the last two, and they describe a running call. */
const NOT_COPIED: readonly Key[] = ['length', 'name', 'arguments', 'caller'];

/** Gives the wrapper the model's name, length, other own properties, kind and metadata. */
export function mimic(wrapper: AnyFunction, model: AnyFunction): void {
  // The prototype carries the kind. A real `async` wrapper would add promise hops to every call.
  const prototype = Object.getPrototypeOf(model);
  if (prototype !== Function.prototype) Object.setPrototypeOf(wrapper, prototype);
  const { name, length } = model;
  Reflect.defineProperty(wrapper, 'length', { value: length });
  Reflect.defineProperty(wrapper, 'name', { value: name });
  copyProperties(wrapper, model);
  copyMetadata(wrapper, model);
}

function copyProperties(to: object, from: object): void {
  for (const key of Reflect.ownKeys(from)) {
    if (NOT_COPIED.includes(key)) continue;
    Reflect.defineProperty(to, key, Object.getOwnPropertyDescriptor(from, key) ?? {});
  }
}

export function copyMetadata(to: object, from: object, member?: Key): void {
  const api = Reflect as unknown as MetadataApi;
  if (typeof api.getOwnMetadataKeys !== 'function') return;
  for (const key of api.getOwnMetadataKeys(from, member)) {
    api.defineMetadata(key, api.getOwnMetadata(key, from, member), to, member);
  }
}
