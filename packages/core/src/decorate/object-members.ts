// The functions of an object or an instance, and which of them `decorate` takes.
import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { isObject, readData } from '../contract/inspect.js';
import { isPlainObject } from '../contract/options.js';
import { unwrap } from '../pipeline/wrap/pipeline.js';
import {
  chainOf,
  isClass,
  isFunctionField,
  isInherited,
  type Member,
  membersIn,
} from './members.js';

export function isInstance(target: object): boolean {
  return typeof target === 'object' && !isPlainObject(target);
}

/** A compiler or a bundler stands in for a module namespace with an object of nothing but getters. */
export function isNamespace(target: object): boolean {
  if (types.isModuleNamespaceObject(target)) return true;
  if (!isPlainObject(target)) return false;
  const all = Object.values(Object.getOwnPropertyDescriptors(target));
  const getters = all.filter(({ get }) => get);
  if (getters.length === 0 || all.some(({ value }) => typeof value === 'function')) return false;
  return (
    readData(target, Symbol.toStringTag) === 'Module' || getters.every((it) => !it.configurable)
  );
}

/** The getters of a namespace only return its bindings, so they are safe to run. */
function describeNamespace(namespace: object): PropertyDescriptorMap {
  const describe = ([key, value]: [string, unknown]) => [
    key,
    { value, enumerable: true, writable: true, configurable: true },
  ];
  return Object.fromEntries(Object.entries(namespace).map(describe));
}

/** One that is written without `class` is known by its prototype, which has members or a base. */
function isConstructor(fn: object): boolean {
  const prototype = Object.getOwnPropertyDescriptor(fn, 'prototype')?.value;
  if (isClass(fn)) return true;
  // A generator function has a prototype too.
  if (!isObject(prototype) || types.isGeneratorFunction(unwrap(fn))) return false;
  return Reflect.ownKeys(prototype).length > 1 || !isPlainObject(prototype);
}

/** The functions that the target has or inherits, without classes and accessors. */
export function functionsOf(target: object): Member[] {
  const members = isNamespace(target)
    ? membersIn([target], describeNamespace)
    : membersIn(chainOf(target));
  return members.filter(({ descriptor: { value } }) => value && !isConstructor(value));
}

/** Whether a function is decorated unless `include` is given. An instance's inner workings are not. */
export function isChosenByDefault(member: Member): boolean {
  const { holder, key, descriptor } = member;
  // The functions are compared, since a class may have copied them, as that of ioredis does.
  if (typeof key === 'symbol' || descriptor.value === readData(EventEmitter.prototype, key))
    return false;
  if (!isInstance(holder)) return true;
  return !key.startsWith('_') && (isInherited(member) || isFunctionField(key, descriptor.value));
}
