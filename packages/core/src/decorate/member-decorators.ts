// Decorates one method, accessor or field, under standard and legacy decorators.

import { describeValue } from '../contract/options.js';
import type { AnyFunction, Step, TargetKind } from '../contract/types.js';
import { Pipeline, type Plans, pipelineOf, unwrap } from '../pipeline/wrap/pipeline.js';
import { memberName, ownerOf, type Place } from '../pipeline/wrap/place.js';
import { wrap } from '../pipeline/wrap/wrapper.js';
import { applyTo, createStep, type DecoratorValue } from './decorator-value.js';
import { holdsFunction, replaceFunctions } from './members.js';

export function decorateStandardMember(
  decorator: DecoratorValue,
  value: unknown,
  context: ClassMemberDecoratorContext,
): unknown {
  const owner = ownerOf(context.metadata ?? {});
  if (context.static || !owner.listening) {
    // One instance initializer serves the whole class, since each runs at every construction.
    owner.listening ||= !context.static;
    context.addInitializer(function (this: unknown): void {
      owner.learnName(this, true);
    });
  }
  const placeAs = (kind: TargetKind): Place => owner.placeOf(context.name, kind, context.static);
  const { name } = decorator.common;

  if (context.kind === 'field') return decorateField(decorator, placeAs('field'));
  if (context.kind === 'accessor') {
    const { get, set } = value as { get: AnyFunction; set: AnyFunction };
    return {
      get: applyTo(decorator, get, placeAs('getter'), name),
      set: applyTo(decorator, set, placeAs('setter'), name),
    };
  }
  return applyTo(decorator, value as AnyFunction, placeAs(context.kind), name);
}

const decoratorsByField = new WeakMap<Place, DecoratorValue[]>();

/**
 * Compilers run a field's initializers from the top decorator down, which would make the top one
 * innermost. So the lowest of our decorators returns one initializer that applies them all.
 */
function decorateField(decorator: DecoratorValue, place: Place): AnyFunction | undefined {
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

/** A member decorator under `experimentalDecorators`. */
export function decorateLegacyMember(
  decorator: DecoratorValue,
  holder: object,
  key: string | symbol,
  descriptor: unknown,
): PropertyDescriptor {
  const isStatic = typeof holder === 'function';
  // A class whose constructor is decorated has been replaced by a proxy.
  const type = unwrap(isStatic ? holder : holder.constructor);
  const owner = ownerOf(type, type);

  if (!holdsFunction(descriptor)) {
    const reason =
      typeof descriptor === 'number'
        ? 'it is not a parameter decorator'
        : `experimentalDecorators cannot reach a field's value. Make it a method, or write ${String(key)} = ${decorator.name}(…) in the function form`;
    throw new TypeError(
      `${decorator.name} cannot decorate ${owner.className}.${memberName(key, 'method')}: ${reason}`,
    );
  }
  // The descriptor is changed in place too, for callers that compose decorators and ignore results.
  return replaceFunctions(descriptor, (fn, kind) =>
    applyTo(decorator, fn, owner.placeOf(key, kind, isStatic), decorator.common.name),
  );
}
