import type { AnyFunction, TargetKind } from '../contract/types.js';
import { ownerOf, type Place } from '../pipeline/wrap/place.js';
import { applyTo, type DecoratorValue } from './decorator-value.js';
import { decorateField } from './field.js';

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
