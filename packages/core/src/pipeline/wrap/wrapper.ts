import type { AnyFunction } from '../../contract/types.js';
import { CallRecord } from '../run/call-record.js';
import { enter } from '../run/enter.js';
import { copyMetadata, mimic } from './mimic.js';
import type { Pipeline } from './pipeline.js';
import type { Plan } from './plan.js';
import { markWrapper, unwrap, type Wrapped } from './wrapped.js';

/** Apart from the wrappers, whose frames stay on the stack and so limit how deep calls can nest. */
function recordOf(
  { pipeline, original, instance }: Wrapped,
  receiver: unknown,
  args: unknown[],
  newTarget?: AnyFunction,
): CallRecord<Plan> {
  const self = newTarget ? undefined : (instance ?? receiver);
  return new CallRecord(pipeline.planFor(self), original, receiver, self, args, newTarget);
}

function functionWrapper(wrapped: Wrapped): AnyFunction {
  const wrapper: AnyFunction = function (this: unknown, ...args: unknown[]): unknown {
    const target = new.target as AnyFunction | undefined;
    return enter(recordOf(wrapped, this, args, target === wrapper ? wrapped.original : target));
  };
  return wrapper;
}

/** A wrapper that cannot be constructed. */
function methodWrapper(wrapped: Wrapped): AnyFunction {
  return {
    wrapper(this: unknown, ...args: unknown[]): unknown {
      return enter(recordOf(wrapped, this, args));
    },
  }.wrapper;
}

/** `model` is what the wrapper replaces: the original function, or an earlier wrapper of it. */
export function wrap(
  pipeline: Pipeline,
  model: AnyFunction,
  instance: object | undefined,
): AnyFunction {
  const wrapped: Wrapped = { pipeline, original: unwrap(model), instance };
  // A method has no `prototype` and cannot be constructed, unlike a `function`.
  const wrapper = Object.hasOwn(wrapped.original, 'prototype')
    ? functionWrapper(wrapped)
    : methodWrapper(wrapped);
  mimic(wrapper, model);
  markWrapper(wrapper, wrapped);
  return wrapper;
}

/** A proxy and no subclass, so that the prototype, the statics and `instanceof` stay the class's own. */
export function wrapClass(pipeline: Pipeline, model: AnyFunction): AnyFunction {
  const original = unwrap(model);
  const wrapper = new Proxy(original, {
    construct(_, args, newTarget: AnyFunction): object {
      const plan = pipeline.planFor(original);
      const record = new CallRecord(plan, original, undefined, undefined, args, newTarget);
      return enter(record) as object;
    },
  });
  copyMetadata(wrapper, model);
  for (const key of Reflect.ownKeys(original)) copyMetadata(wrapper, model, key);
  Reflect.set(original.prototype, 'constructor', wrapper);
  markWrapper(wrapper, { pipeline, original, instance: undefined });
  return wrapper;
}
