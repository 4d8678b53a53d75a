// The functions that callers get in the place of their own. Every call begins here.

import type { AnyFunction } from '../../contract/types.js';
import { CallRecord } from '../../telemetry/call-record.js';
import { enter } from '../run/chain.js';
import { type Pipeline, WrapperMark } from './pipeline.js';

/** This is outside the wrappers to keep their stack frames small, which lets calls nest deeper. */
function recordOf(
  pipeline: Pipeline,
  receiver: unknown,
  args: unknown[],
  newTarget?: AnyFunction,
): CallRecord {
  const self = newTarget ? undefined : (pipeline.instance ?? receiver);
  const plan = pipeline.plans.named ?? pipeline.compilePlan(self);
  return new CallRecord(plan, pipeline.original, receiver, self, args, newTarget);
}

function functionWrapper(pipeline: Pipeline): AnyFunction {
  const wrapper: AnyFunction = function (this: unknown, ...args: unknown[]): unknown {
    const target = new.target as AnyFunction | undefined;
    return enter(recordOf(pipeline, this, args, target === wrapper ? pipeline.original : target));
  };
  return wrapper;
}

/** Like a method, and unlike a `function`, it has no `prototype` and cannot be constructed. */
function methodWrapper(pipeline: Pipeline): AnyFunction {
  return {
    wrapper(this: unknown, ...args: unknown[]): unknown {
      return enter(recordOf(pipeline, this, args));
    },
  }.wrapper;
}

/** `replaced` is the original function, or an earlier wrapper of it. */
export function wrap(pipeline: Pipeline, replaced: AnyFunction): AnyFunction {
  const isConstructor = Object.hasOwn(pipeline.original, 'prototype');
  const wrapper = isConstructor ? functionWrapper(pipeline) : methodWrapper(pipeline);
  mimic(wrapper, replaced);
  new WrapperMark(wrapper, pipeline);
  return wrapper;
}

/** It is a proxy and not a subclass, so that the prototype, the statics and `instanceof` stay the same. */
export function wrapClass(pipeline: Pipeline, replaced: AnyFunction): AnyFunction {
  const { original } = pipeline;
  const wrapper = new Proxy(original, {
    construct: (_, args, newTarget: AnyFunction) =>
      enter(recordOf(pipeline, undefined, args, newTarget)) as object,
  });
  copyMetadata(wrapper, replaced);
  for (const key of Reflect.ownKeys(original)) copyMetadata(wrapper, replaced, key);
  Reflect.set(original.prototype, 'constructor', wrapper);
  new WrapperMark(wrapper, pipeline);
  return wrapper;
}

/** What reflect-metadata adds to `Reflect`, if the application has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys(target: object, member?: PropertyKey): unknown[];
  getOwnMetadata(key: unknown, target: object, member?: PropertyKey): unknown;
  defineMetadata(key: unknown, value: unknown, target: object, member?: PropertyKey): void;
}

/** Sloppy-mode functions own the last two, and they describe a running call. */
const NOT_COPIED: readonly PropertyKey[] = ['length', 'name', 'arguments', 'caller'];

/** Gives the wrapper the model's name, length, other own properties, kind and metadata. */
function mimic(wrapper: AnyFunction, model: AnyFunction): void {
  // The prototype carries the kind. A real `async` wrapper would add promise hops to every call.
  const prototype = Object.getPrototypeOf(model);
  if (prototype !== Function.prototype) Object.setPrototypeOf(wrapper, prototype);
  const { name, length } = model;
  Reflect.defineProperty(wrapper, 'length', { value: length });
  Reflect.defineProperty(wrapper, 'name', { value: name });
  for (const key of Reflect.ownKeys(model)) {
    if (NOT_COPIED.includes(key)) continue;
    Reflect.defineProperty(wrapper, key, Object.getOwnPropertyDescriptor(model, key) ?? {});
  }
  copyMetadata(wrapper, model);
}

function copyMetadata(to: object, from: object, member?: PropertyKey): void {
  const api = Reflect as unknown as MetadataApi;
  if (typeof api.getOwnMetadataKeys !== 'function') return;
  for (const key of api.getOwnMetadataKeys(from, member)) {
    api.defineMetadata(key, api.getOwnMetadata(key, from, member), to, member);
  }
}
