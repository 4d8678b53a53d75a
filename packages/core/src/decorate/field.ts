import { describeValue } from '../contract/options.js';
import type { AnyFunction, Step } from '../contract/types.js';
import { Pipeline, type Plans, pipelineOf } from '../pipeline/wrap/pipeline.js';
import type { Place } from '../pipeline/wrap/place.js';
import { wrap } from '../pipeline/wrap/wrapper.js';
import { createStep, type DecoratorValue } from './decorator-value.js';

const decoratorsByField = new WeakMap<Place, DecoratorValue[]>();

/**
 * Compilers run a field's initializers from the top decorator down, which would make the top one
 * innermost. So the lowest of our decorators returns one initializer that applies them all.
 */
export function decorateField(decorator: DecoratorValue, place: Place): AnyFunction | undefined {
  const collected = decoratorsByField.get(place);
  if (collected) {
    collected.push(decorator);
    return undefined;
  }
  const decorators = [decorator];
  decoratorsByField.set(place, decorators);
  let steps: Step[] | undefined;
  const plans: Plans = {};

  return function initialize(this: object, value: unknown): AnyFunction {
    // A set-up or a refusal may need the class's name.
    if (!steps) place.owner?.learnName(this);
    if (typeof value !== 'function') {
      throw new TypeError(
        `${decorator.name} cannot decorate ${place.name()}: the field holds ${describeValue(value)}, not a function`,
      );
    }
    const fn = value as AnyFunction;
    steps ??= createSteps(decorators, fn, place, this);
    if (steps.length === 0) return fn;
    // A function that is a wrapper already may have other decorators for each instance.
    return wrap(new Pipeline(steps, fn, place, this, pipelineOf(fn) ? {} : plans), fn);
  };
}

/** The field's function exists only once there is an instance, so set-up waits for the first. */
function createSteps(
  decorators: DecoratorValue[],
  fn: AnyFunction,
  place: Place,
  instance: object,
): Step[] {
  const steps: Step[] = [];
  let current = fn;
  place.decorators = [];
  for (const decorator of decorators) {
    const step = createStep(decorator, current, place, decorator.common.name);
    if (!step) continue;
    steps.unshift(step);
    current = wrap(new Pipeline([step], current, place, instance), current);
  }
  return steps;
}
