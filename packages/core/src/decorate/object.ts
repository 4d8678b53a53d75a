import { types } from 'node:util';
import { isObject, readData } from '../contract/inspect.js';
import { check, checkOptions, describeValue } from '../contract/options.js';
import { processWide } from '../contract/settings.js';
import type { AnyFunction } from '../contract/types.js';
import { Pipeline, pipelineOf } from '../pipeline/wrap/pipeline.js';
import { Owner, type Place } from '../pipeline/wrap/place.js';
import { wrap } from '../pipeline/wrap/wrapper.js';
import {
  chainOf,
  decoratorsOn,
  isClass,
  isInherited,
  MEMBER_KEYS,
  type Member,
  type MemberKey,
} from './members.js';
import { DECORATORS, decorateDescriptor } from './methods.js';
import { copyOf } from './object-copy.js';
import { chosenByDefault, functionsOf, isInstance, isNamespace } from './object-members.js';

/** Any string fits, since the type of a class does not list its `private` methods. */
type KeyOf<T> = (keyof T & string) | (string & {}) | symbol;

export interface DecorateOptions<T = object> {
  /** The part of each call's name before the dot. Default: the class's name, or none for a plain object. */
  name?: string;
  /** The only functions to decorate. Default: all, but for an instance's that start with `_`, and those of EventEmitter. */
  include?: readonly KeyOf<T>[];
  /** The functions to leave alone. Default: none. */
  exclude?: readonly KeyOf<T>[];
}

/** A further `decorate` keeps the name that an earlier one was given. */
const givenNames = new WeakMap<object, string>();

/** For each target, the inherited methods that it has copies of, as they were then. */
export const copiedMethods: WeakMap<object, Map<MemberKey, unknown>> = processWide(
  'copied-methods',
  () => new WeakMap(),
);

/** An error names this many of the target's functions. */
const MAX_NAMED = 30;

/**
 * Applies the decorators, outermost first, to the functions of an object or the methods of one
 * instance, and returns it. For a module namespace or a frozen object it returns a copy.
 */
export function decorate<T extends object>(
  target: T,
  decorators: readonly AnyFunction[],
  options: DecorateOptions<NoInfer<T>> = {},
): T {
  checkTarget(target);
  DECORATORS(decorators, 'decorate: the second argument');
  checkOptions('decorate', options, {
    name: check.text,
    include: MEMBER_KEYS,
    exclude: MEMBER_KEYS,
  });
  const chosen = choose(target, options);
  const isCopied = isNamespace(target) || Object.isFrozen(target);
  if (!isCopied) for (const member of chosen) checkWritable(member);

  const owner = new Owner(target);
  const name = options.name ?? givenNames.get(target);
  owner.type = { name: name ?? classNameFor(target) };
  // All are decorated before any is installed, since a decorator may refuse its target.
  const decorated = new Map<MemberKey, PropertyDescriptor>();
  for (const member of chosen) {
    const place = placeOf(member, owner);
    const descriptor = decorateDescriptor(member, place, decorators);
    const { value: fn } = descriptor;
    // A function that had all the decorators already still gets its name.
    if (fn === member.descriptor.value && pipelineOf(fn))
      descriptor.value = wrap(new Pipeline([], fn, place), fn);
    // What the instance inherits becomes its own, but does not show among its keys.
    const asOwn = isInherited(member) && { enumerable: false, writable: true, configurable: true };
    decorated.set(member.key, { ...descriptor, ...asOwn });
  }
  const result = isCopied ? (copyOf(target, decorated) as T) : target;
  if (!isCopied)
    for (const [key, descriptor] of decorated) Object.defineProperty(target, key, descriptor);
  if (name) givenNames.set(result, name);
  const copied = (isCopied ? functionsOf(target) : chosen)
    .filter(isInherited)
    .map((it) => [it.key, it.descriptor.value] as const);
  copiedMethods.set(result, new Map([...(copiedMethods.get(target) ?? []), ...copied]));
  return result;
}

function refuse(reason: string): never {
  throw new TypeError(`decorate: ${reason}`);
}

function checkTarget(target: unknown): void {
  if (!isObject(target) || Array.isArray(target)) {
    refuse(`the target must be an object, an instance or a module, got ${describeValue(target)}`);
  }
  if (types.isPromise(target)) refuse('the target is a promise. Await it first');
  if (isClass(target)) {
    refuse(
      'the target is a class. Apply a decorator to it, as in traced(Orders), or pass an instance',
    );
  }
  if (typeof target === 'function' && Object.isFrozen(target)) {
    refuse('the target is a frozen function, which cannot be copied. Pass { ...target }');
  }
}

function choose(target: object, { include, exclude = [] }: DecorateOptions): Member[] {
  const functions = functionsOf(target);
  const keys = functions.map(({ key }) => key);
  const unknown =
    include?.find((key) => !keys.includes(key)) ?? exclude.find((key) => !(key in target));
  if (unknown !== undefined) {
    const more = keys.length > MAX_NAMED ? ` and ${keys.length - MAX_NAMED} more` : '';
    refuse(
      `include or exclude lists ${String(unknown)}, which is no function of the target. ` +
        `It has: ${keys.slice(0, MAX_NAMED).map(String).join(', ') || 'none'}${more}`,
    );
  }
  const listed = include
    ? functions.filter(({ key }) => include.includes(key))
    : chosenByDefault(target, functions);
  if (listed.length === 0 && !include) {
    refuse(
      typeof target === 'function'
        ? 'the target is a function. Apply a decorator to it, as in traced(fn)'
        : 'the target has no function to decorate. Getters are not run, and classes and nested objects are left alone',
    );
  }
  return listed.filter(({ key }) => !exclude.includes(key));
}

function checkWritable(member: Member): void {
  const { holder, key, descriptor } = member;
  if (isInherited(member) && !Object.isExtensible(holder)) {
    refuse(
      `the target is sealed or not extensible, so it cannot get its own ${String(key)}. Decorate it before it is sealed`,
    );
  }
  if (!isInherited(member) && !descriptor.writable && !descriptor.configurable) {
    refuse(`${String(key)} is read-only and cannot be replaced. List it in exclude`);
  }
}

/** A mixin may have put another class's `constructor` on a prototype, so that is checked. */
function classNameFor(target: object): unknown {
  const classOf = (link: object): object => Object(readData(link, 'constructor'));
  const chain = isInstance(target) ? chainOf(target) : [];
  const prototype = chain.find((link) => readData(classOf(link), 'prototype') === link);
  return prototype && readData(classOf(prototype), 'name');
}

/** The target is like a subclass: it keeps the decorators that a function has, and may add guards. */
function placeOf({ key, declarer, descriptor }: Member, owner: Owner): Place {
  const place = owner.placeOf(key, 'method', false);
  const below = pipelineOf(descriptor.value)?.place;
  place.isAsync = below?.isAsync ?? false;
  place.decorators = decoratorsOn(declarer, key, 'method', descriptor.value);
  place.ownDecorators = below?.ownDecorators ?? below?.decorators ?? [];
  return place;
}
