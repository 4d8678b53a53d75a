import type { AnyFunction } from '../contract/types.js';
import { Pipeline, pipelineOf, unwrap } from '../pipeline/wrap/pipeline.js';
import { type Owner, ownerOf, type Place } from '../pipeline/wrap/place.js';
import { wrapClass } from '../pipeline/wrap/wrapper.js';
import { applyTo, createStep, type DecoratorValue } from './decorator-value.js';
import {
  chainOf,
  hasDecorator,
  install,
  isInherited,
  isMethod,
  type Member,
  type MemberKey,
  membersOf,
  replaceFunctions,
} from './members.js';
import { OpenMembers } from './open-members.js';

export function decorateClass(
  decorator: DecoratorValue,
  type: AnyFunction,
  metadata?: object,
): AnyFunction {
  const original = unwrap(type);
  const owner = ownerOf(metadata ?? original, original);
  const { include = decorator.spec.include, exclude = [], inherited = false } = decorator.common;
  const members = membersOf(original).filter((member) => inherited || !isInherited(member));
  // For a guard, `exclude` may also list fields and inherited members, to say that they are open.
  const excluded = exclude.filter((key) => !decorator.spec.isGuard || !mayHave(original, key));
  const keys = ['constructor', ...members.map((member) => member.key)];
  const unknown = [...(include ?? []), ...excluded].find((key) => !keys.includes(key));
  if (unknown !== undefined) {
    throw new TypeError(
      `${decorator.name}: include or exclude lists ${String(unknown)}, which is no ${inherited ? '' : 'own '}method or accessor of ` +
        `${owner.className || 'the class'}. It has: ${keys.map(String).join(', ')}`,
    );
  }

  // With `include`, the user has chosen to leave the rest open.
  const open =
    decorator.spec.isGuard && !include ? new OpenMembers(decorator, original) : undefined;
  const watched = open?.watchingDecorator() ?? decorator;
  for (const member of members) {
    const listed = include ? include.includes(member.key) : isMethod(member);
    if (listed && !exclude.includes(member.key)) decorateMember(watched, owner, member);
  }
  open?.checkClass();

  if (!include?.includes('constructor') || exclude.includes('constructor')) return type;
  const place = owner.placeOf('constructor', 'constructor', true);
  const step = createStep(decorator, type, place, nameFor(decorator, type, place));
  return step ? wrapClass(new Pipeline([step], type, place), type) : type;
}

function decorateMember(decorator: DecoratorValue, owner: Owner, member: Member): void {
  const { key, isStatic, declarer, descriptor } = member;
  const isFromBase = isInherited(member) && hasDecorator(decorator.name, declarer, key);
  let isChanged = false;
  replaceFunctions(descriptor, (fn, kind) => {
    const decorated = applyFromClass(decorator, fn, owner.placeOf(key, kind, isStatic), isFromBase);
    isChanged ||= decorated !== fn;
    return decorated;
  });
  if (isChanged) install(member);
}

/**
 * Applies a class's decorator to one member. If the member has its own of that name, that one wins,
 * and decides on the span and the name. Another decorator of the class is not the member's own, so
 * two limits on a class both hold. A retry or timer that `isFromBase` is not applied twice. A guard
 * is, as it may be stricter.
 */
export function applyFromClass(
  decorator: DecoratorValue,
  fn: AnyFunction,
  place: Place,
  isFromBase: boolean,
): AnyFunction {
  const below = pipelineOf(fn)?.place;
  place.ownDecorators ??= place.decorators.concat(below?.ownDecorators ?? below?.decorators ?? []);
  const hasOwn = isFromBase && !decorator.spec.isGuard;
  if (!hasOwn && !place.ownDecorators.includes(decorator.name)) {
    return applyTo(decorator, fn, place, nameFor(decorator, fn, place));
  }
  const setup = decorator.spec.besideOwn;
  return setup ? applyTo({ ...decorator, setup, common: { span: false } }, fn, place) : fn;
}

function nameFor({ common }: DecoratorValue, fn: AnyFunction, place: Place): string | undefined {
  const hasOwnName = pipelineOf(fn)?.steps.some((step) => step.name !== undefined);
  return common.name === undefined || hasOwnName ? undefined : `${common.name}.${place.member}`;
}

/** A field exists only on instances, so it takes the class's source to tell its name from a typo. */
function mayHave(type: AnyFunction, key: MemberKey): boolean {
  if (typeof key === 'symbol' || key in type || key in type.prototype) return true;
  return chainOf(type).some((base) =>
    Function.prototype.toString
      .call(unwrap(base))
      .split(/[^\p{ID_Continue}$]+/u)
      .includes(key),
  );
}
