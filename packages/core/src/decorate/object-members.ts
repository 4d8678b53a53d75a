// The functions of an object or an instance, and which of them `decorate` takes.
import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { isObject, read, readData } from '../contract/inspect.js';
import { isPlainObject } from '../contract/options.js';
import { unwrap } from '../pipeline/wrap/pipeline.js';
import { chainOf, isClass, isInherited, type Member, membersIn } from './members.js';

export function isInstance(target: object): boolean {
  return typeof target === 'object' && !isPlainObject(target) && !isNamespace(target);
}

/** The getters that compilers write for exports: `() => name`, or `function () { return m[k]; }`. */
const BINDING =
  /^(?:\(\) ?=> ?[\w$]+(?:\[\w+\])?|function ?\(\) ?\{\s*return [\w$]+\[\w+\];?\s*\})$/;

/** A module namespace, or the object of getters that a compiler, a bundler or a test runner has for one. */
export function isNamespace(target: object): boolean {
  if (types.isModuleNamespaceObject(target)) return true;
  if (types.isProxy(target)) return Reflect.get(target, Symbol.toStringTag) === 'Module';
  const isMarked =
    readData(target, '__esModule') || readData(target, Symbol.toStringTag) === 'Module';
  const { default: main, ...named } = Object.getOwnPropertyDescriptors(target);
  // The namespace of a CommonJS module has no mark, and holds that module as `default`.
  const all = [...Object.values(named), ...(main && (isMarked || main.get) ? [main] : [])];
  const getters = all.flatMap(({ get }) => get ?? []);
  if (getters.length === 0 || all.some(({ value }) => typeof value === 'function')) return false;
  if (isMarked) return true;
  return (
    (isPlainObject(target) || main !== undefined) && getters.every((get) => BINDING.test(`${get}`))
  );
}

/** The getters of a namespace only return its bindings, so they are safe to run. */
function describeNamespace(namespace: object): PropertyDescriptorMap {
  const describe = (key: string) => [key, { value: read(namespace, key), enumerable: true }];
  return Object.fromEntries(Object.keys(namespace).map(describe));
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

/** The functions to decorate unless `include` is given. An instance's inner workings are left out. */
export function chosenByDefault(target: object, functions: readonly Member[]): Member[] {
  const [hasClass, emits] = [isInstance(target), isEmitter(target)];
  return functions.filter((member) => {
    const { key, descriptor } = member;
    if (typeof key === 'symbol') return false;
    // This goes by name, since streams override some of them, and ioredis copies them.
    if (emits && Object.hasOwn(EventEmitter.prototype, key)) return false;
    if (!hasClass) return true;
    // A function in a field that has properties of its own is a dependency, such as an axios instance.
    return (
      !key.startsWith('_') && (isInherited(member) || Object.keys(descriptor.value).length === 0)
    );
  });
}

function isEmitter(target: object): boolean {
  return readData(target, 'setMaxListeners') === EventEmitter.prototype.setMaxListeners;
}
