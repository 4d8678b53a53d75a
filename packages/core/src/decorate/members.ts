// The methods and accessors of a class, its own and those that it inherits.

import { isObject, readData } from '../contract/inspect.js';
import { arrayOf, type Check } from '../contract/options.js';
import type { AnyFunction, TargetKind } from '../contract/types.js';
import { decoratorsOf, unwrap } from '../pipeline/wrap/pipeline.js';
import { ownerOf } from '../pipeline/wrap/place.js';

export type MemberKey = string | symbol;

export interface Member {
  readonly key: MemberKey;
  readonly isStatic: boolean;
  /** The class or its prototype: where the decorated member goes. */
  readonly holder: object;
  /** Where the member is declared. It is the holder, unless the member is inherited. */
  readonly declarer: object;
  readonly descriptor: PropertyDescriptor;
}

export const MEMBER_KEYS: Check = arrayOf('member names', (key) =>
  ['string', 'symbol'].includes(typeof key),
);

/** For each holder, the inherited members that it has a decorated copy of, and their declarers. */
const copies = new WeakMap<object, Map<MemberKey, object>>();

export function isClass(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  // A class's prototype is read-only, also after Babel; so is a frozen function's.
  if (Object.getOwnPropertyDescriptor(value, 'prototype')?.writable !== false) return false;
  return !Object.isFrozen(value) || Function.prototype.toString.call(value).startsWith('class');
}

/** The holder and its bases, without `Object.prototype` and `Function.prototype` of any realm. */
export function chainOf(holder: object): object[] {
  const base = Object.getPrototypeOf(holder);
  const isRoot =
    typeof holder === 'function'
      ? !base || !Object.hasOwn(base, 'prototype') || !Object.getPrototypeOf(base.prototype ?? {})
      : !base || !Object.getPrototypeOf(base);
  return isRoot ? [holder] : [holder, ...chainOf(base)];
}

export function membersOf(type: AnyFunction): Member[] {
  return [type.prototype, type].flatMap((holder) => membersIn(chainOf(holder)));
}

/** The members that the first of `chain` has, or inherits from the others. */
export function membersIn(
  chain: readonly object[],
  describe: (link: object) => PropertyDescriptorMap = Object.getOwnPropertyDescriptors,
): Member[] {
  const holder = chain[0] as object;
  const members: Member[] = [];
  const hidden = new Set<MemberKey>(['constructor']);
  for (const link of chain) {
    const descriptors = describe(link);
    for (const key of Reflect.ownKeys(descriptors)) {
      const descriptor = descriptors[key];
      if (!hidden.has(key) && holdsFunction(descriptor)) {
        const declarer = copies.get(link)?.get(key) ?? link;
        members.push({ key, isStatic: typeof holder === 'function', holder, declarer, descriptor });
      }
      hidden.add(key);
    }
  }
  return members;
}

export function isInherited({ holder, declarer }: Member): boolean {
  return holder !== declarer;
}

export function isMethod(member: Member): boolean {
  const { value, enumerable } = member.descriptor;
  // A static field that holds a function is enumerable, and a method is not, unless it is one of a
  // base that was written without `class`.
  return typeof value === 'function' && (!enumerable || (isInherited(member) && !member.isStatic));
}

/** Puts the member's descriptor on the class. An inherited one leaves the base class as it was. */
export function install(member: Member): void {
  const { holder, key, declarer, descriptor } = member;
  if (!isInherited(member)) return void Object.defineProperty(holder, key, descriptor);
  // The base's may be frozen, and a further decorator has to replace this copy.
  Object.defineProperty(holder, key, { ...descriptor, configurable: true });
  copies.set(holder, (copies.get(holder) ?? new Map()).set(key, declarer));
}

/** Our decorators on a member's function, also those below another library's. */
export function decoratorsOn(
  holder: object,
  key: MemberKey,
  kind: TargetKind,
  fn: AnyFunction,
): string[] {
  const isStatic = typeof holder === 'function';
  const type = unwrap(isStatic ? holder : readData(holder, 'constructor'));
  // The class is known by its metadata under standard decorators, and by itself under legacy ones.
  const metadata = isObject(type) && Object.getOwnPropertyDescriptor(type, Symbol.metadata)?.value;
  const kinds = kind === 'method' ? (['method', 'field'] as const) : [kind];
  const places = [type, metadata]
    .filter(isObject)
    .flatMap((identity) => kinds.map((each) => ownerOf(identity).placeOf(key, each, isStatic)));
  return [...decoratorsOf(fn), ...places.flatMap((place) => place.decorators)];
}

/** Whether the method, or each half of the accessor, under `key` of `holder` has the decorator. */
export function hasDecorator(decorator: string, holder: object, key: MemberKey): boolean {
  let has = true;
  replaceFunctions({ ...Object.getOwnPropertyDescriptor(holder, key) }, (fn, kind) => {
    has &&= decoratorsOn(holder, key, kind, fn).includes(decorator);
    return fn;
  });
  return has;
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
