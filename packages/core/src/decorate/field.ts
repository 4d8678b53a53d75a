import { describeValue } from '../contract/options.js';
import type { AnyFunction } from '../contract/types.js';
import type { Pipeline, Place } from '../pipeline/wrap/pipeline.js';
import type { Step } from '../pipeline/wrap/step.js';
import { wrappedBy } from '../pipeline/wrap/wrapped.js';
import { wrap } from '../pipeline/wrap/wrapper.js';
import { addSteps, createStep, type Use } from './use.js';

const usesByField = new WeakMap<Place, Use[]>();

/**
 * Compilers run a field's initializers from the top decorator down, which would make the top one
 * innermost. So the lowest of our decorators returns one initializer that applies them all.
 */
export function decorateField(use: Use, place: Place): AnyFunction | undefined {
  const collected = usesByField.get(place);
  if (collected) {
    collected.push(use);
    return undefined;
  }
  const uses = [use];
  usesByField.set(place, uses);
  let steps: Step[] | undefined;
  let shared: Pipeline | undefined;

  return function initialize(this: object, value: unknown): AnyFunction {
    // So that a set-up or a refusal knows the class's name.
    if (!steps) place.settled(this);
    if (typeof value !== 'function') {
      throw new TypeError(
        `${use.decorator} cannot decorate ${place.name()}: the field holds ${describeValue(value)}, not a function`,
      );
    }
    const fn = value as AnyFunction;
    steps ??= createSteps(uses, fn, place, this);
    if (steps.length === 0) return fn;
    if (wrappedBy(fn)) return wrap(addSteps(steps, fn, place), fn, this);
    shared ??= addSteps(steps, fn, place);
    return wrap(shared, fn, this);
  };
}

/** The field's function exists only once there is an instance, so set-up waits for the first. */
function createSteps(uses: Use[], fn: AnyFunction, place: Place, instance: object): Step[] {
  const steps: Step[] = [];
  let current = fn;
  place.decorators = [];
  for (const use of uses) {
    const step = createStep(use, current, place, use.common.name);
    if (!step) continue;
    steps.unshift(step);
    current = wrap(addSteps([step], current, place), current, instance);
  }
  return steps;
}
