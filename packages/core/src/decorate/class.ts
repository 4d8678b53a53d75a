import type { AnyFunction, TargetKind } from '../contract/types.js';
import { Pipeline, pipelineOf, unwrap } from '../pipeline/wrap/pipeline.js';
import { memberName, type Owner, ownerOf, type Place } from '../pipeline/wrap/place.js';
import { wrapClass } from '../pipeline/wrap/wrapper.js';
import { applyTo, createStep, type DecoratorValue } from './decorator-value.js';
import { replaceFunctions } from './legacy.js';
import {
  chainOf,
  hasDecorator,
  install,
  isInherited,
  isMethod,
  type Member,
  type MemberKey,
  membersOf,
} from './members.js';
import { OpenMembers } from './open-members.js';

export function decorateClass(
  decorator: DecoratorValue,
  type: AnyFunction,
  metadata?: object,
): AnyFunction {
  const original = unwrap(type);
  const owner = ownerOf(metadata ?? original);
  owner.type = original;
  const { include = decorator.spec.include, exclude = [], inherited = false } = decorator.common;
  const members = membersOf(original).filter((member) => inherited || !isInherited(member));
  // An exclusion also tells a guard that a member out of its reach is meant to be open.
  const excluded = exclude.filter((key) => !decorator.spec.isGuard || !mayHave(original, key));
  checkListed(decorator, owner.className, members, [...(include ?? []), ...excluded]);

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
  const step = createStep(
    decorator,
    type,
    place,
    nameFor(decorator, 'constructor', 'constructor', type),
  );
  return step ? wrapClass(new Pipeline([step], type, place), type) : type;
}

function decorateMember(decorator: DecoratorValue, owner: Owner, member: Member): void {
  const { key, isStatic, declarer } = member;
  // A base class's retry or timer is not doubled. Its guard may ask for less than this one.
  const isFromBase =
    isInherited(member) && !decorator.spec.isGuard && hasDecorator(decorator.name, declarer, key);
  let isChanged = false;
  replaceFunctions(member.descriptor, (fn, kind) => {
    const place = owner.placeOf(key, kind, isStatic);
    const decorated =
      hasOwn(decorator, fn, place) || isFromBase
        ? decorateBesideOwn(decorator, fn, place)
        : applyTo(decorator, fn, place, nameFor(decorator, key, kind, fn));
    isChanged ||= decorated !== fn;
    return decorated;
  });
  if (isChanged) install(member);
}

/** The member's own decorator decides on the span and the name. */
function decorateBesideOwn(decorator: DecoratorValue, fn: AnyFunction, place: Place): AnyFunction {
  const setup = decorator.spec.besideOwn;
  return setup
    ? applyTo({ ...decorator, setup, common: { span: false } }, fn, place, undefined)
    : fn;
}

function nameFor(
  decorator: DecoratorValue,
  key: MemberKey,
  kind: TargetKind,
  fn: AnyFunction,
): string | undefined {
  const hasOwnName = pipelineOf(fn)?.steps.some((step) => step.name !== undefined);
  if (decorator.common.name === undefined || hasOwnName) return undefined;
  return `${decorator.common.name}.${memberName(key, kind)}`;
}

/** What another decorator of the class has put there is not the member's own: two limits both hold. */
function hasOwn(decorator: DecoratorValue, fn: AnyFunction, place: Place): boolean {
  const below = pipelineOf(fn)?.place;
  place.ownDecorators ??= place.decorators.concat(below?.ownDecorators ?? below?.decorators ?? []);
  return place.ownDecorators.includes(decorator.name);
}

/** A field cannot be seen before there is an instance, so only the class's text tells it from a typing mistake. */
function mayHave(type: AnyFunction, key: MemberKey): boolean {
  if (typeof key === 'symbol' || key in type || key in type.prototype) return true;
  return chainOf(type).some((base) =>
    Function.prototype.toString
      .call(unwrap(base))
      .split(/[^\p{ID_Continue}$]+/u)
      .includes(key),
  );
}

function checkListed(
  decorator: DecoratorValue,
  className: string,
  members: Member[],
  listed: MemberKey[],
): void {
  const keys = ['constructor', ...members.map((member) => member.key)];
  for (const key of listed) {
    if (keys.includes(key)) continue;
    throw new TypeError(
      `${decorator.name}: include or exclude lists ${String(key)}, which is no ${decorator.common.inherited ? '' : 'own '}method or accessor of ` +
        `${className || 'the class'}. It has: ${keys.map(String).join(', ')}`,
    );
  }
}
