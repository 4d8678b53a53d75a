import { types } from 'node:util';
import type { Unchecked } from '../../contract/types.js';
import { ITERATOR_METHODS, isAsyncIterable } from '../../shapes/streams.js';
import { inContext } from '../../telemetry/registry.js';
import { momentNow, type Observation } from '../run/observation.js';
import { watchForDrop } from './dropped.js';

const observed = new WeakSet<object>();

export function isGenerator(value: object): boolean {
  return types.isGeneratorObject(value) || observed.has(value);
}

/**
 * Returns a stand-in with the generator's own prototype, and so its iterator helpers and `dispose`.
 * A real generator around it could not see a `return()` or `throw()` before the first step.
 */
export function observeGenerator(generator: Unchecked, observation: Observation): object {
  const isAsync = isAsyncIterable(generator);
  const descriptors = Object.getOwnPropertyDescriptors(generator);
  const standIn: object = Object.create(Object.getPrototypeOf(generator), descriptors);
  const lastStep = momentNow();
  let isOver = false;
  let isRunning = false;

  const onResult = (result: IteratorResult<unknown>): IteratorResult<unknown> => {
    Object.assign(lastStep, momentNow());
    isOver ||= result.done === true;
    if (result.done && stop()) observation.settle(false, result.value);
    return result;
  };
  const onError = (error: unknown): never => {
    isOver = true;
    if (stop()) observation.settle(true, error);
    throw error;
  };
  const step = (method: string, args: unknown[]): unknown => {
    if (isAsync) return generator[method](...args).then(onResult, onError);
    isRunning = true;
    try {
      return onResult(generator[method](...args));
    } catch (error) {
      return onError(error);
    } finally {
      isRunning = false;
    }
  };
  // It watches `step` and not the stand-in, which a caller may drop while it keeps a method.
  const stop = watchForDrop(step, observation.endLater('cancelled', lastStep));

  for (const method of ITERATOR_METHODS) {
    const value = (...args: unknown[]): unknown => {
      // A generator that steps itself gets a TypeError, which does not end it.
      if (isOver || isRunning) return generator[method](...args);
      return inContext(observation.record.context, () => step(method, args));
    };
    Object.defineProperty(standIn, method, { value, writable: true, configurable: true });
  }
  observed.add(standIn);
  return standIn;
}
