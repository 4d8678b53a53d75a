import type { AnyFunction, TargetKind } from '../contract/types.js';
import type { Place } from '../pipeline/wrap/pipeline.js';
import { decorateField } from './field.js';
import { ownerOf } from './owner.js';
import { decorate, type Use } from './use.js';

export function decorateStandardMember(
  use: Use,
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
  const { name } = use.common;

  if (context.kind === 'field') return decorateField(use, placeAs('field'));
  if (context.kind === 'accessor') {
    const { get, set } = value as { get: AnyFunction; set: AnyFunction };
    return {
      get: decorate(use, get, placeAs('getter'), name),
      set: decorate(use, set, placeAs('setter'), name),
    };
  }
  return decorate(use, value as AnyFunction, placeAs(context.kind), name);
}
