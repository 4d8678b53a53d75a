import type { AnyFunction, TargetKind } from '../contract/types.js';
import type { Place } from '../pipeline/wrap/pipeline.js';
import { unwrap, wrappedBy } from '../pipeline/wrap/wrapped.js';
import { wrapClass } from '../pipeline/wrap/wrapper.js';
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
import { memberName, type Owner, ownerOf } from './owner.js';
import { addSteps, createStep, decorate, type Use } from './use.js';

export function decorateClass(use: Use, type: AnyFunction, metadata?: object): AnyFunction {
  const original = unwrap(type);
  const owner = ownerOf(metadata ?? original);
  owner.type = original;
  const { include = use.spec.include, exclude = [], inherited = false } = use.common;
  const members = membersOf(original).filter((member) => inherited || !isInherited(member));
  // An exclusion also tells a guard that a member out of its reach is meant to be open.
  const excluded = exclude.filter((key) => !use.spec.isGuard || !mayHave(original, key));
  checkListed(use, owner.className, members, [...(include ?? []), ...excluded]);

  // With `include`, the user has chosen to leave the rest open.
  const open = use.spec.isGuard && !include ? new OpenMembers(use, original) : undefined;
  const watched = open?.watchingUse() ?? use;
  for (const member of members) {
    const listed = include ? include.includes(member.key) : isMethod(member);
    if (listed && !exclude.includes(member.key)) decorateMember(watched, owner, member);
  }
  open?.checkClass();

  if (!include?.includes('constructor') || exclude.includes('constructor')) return type;
  const place = owner.placeOf('constructor', 'constructor', true);
  const step = createStep(use, type, place, nameFor(use, 'constructor', 'constructor', type));
  return step ? wrapClass(addSteps([step], type, place), type) : type;
}

function decorateMember(use: Use, owner: Owner, member: Member): void {
  const { key, isStatic, declarer } = member;
  // A base class's retry or timer is not doubled. Its guard may ask for less than this one.
  const isFromBase =
    isInherited(member) && !use.spec.isGuard && hasDecorator(use.decorator, declarer, key);
  let isChanged = false;
  replaceFunctions(member.descriptor, (fn, kind) => {
    const place = owner.placeOf(key, kind, isStatic);
    const decorated =
      hasOwn(use, fn, place) || isFromBase
        ? decorateBesideOwn(use, fn, place)
        : decorate(use, fn, place, nameFor(use, key, kind, fn));
    isChanged ||= decorated !== fn;
    return decorated;
  });
  if (isChanged) install(member);
}

/** The member's own decorator decides on the span and the name. */
function decorateBesideOwn(use: Use, fn: AnyFunction, place: Place): AnyFunction {
  const setup = use.spec.besideOwn;
  return setup ? decorate({ ...use, setup, common: { span: false } }, fn, place, undefined) : fn;
}

function nameFor(use: Use, key: MemberKey, kind: TargetKind, fn: AnyFunction): string | undefined {
  const hasOwnName = wrappedBy(fn)?.pipeline.steps.some((step) => step.name !== undefined);
  if (use.common.name === undefined || hasOwnName) return undefined;
  return `${use.common.name}.${memberName(key, kind)}`;
}

/** What another decorator of the class has put there is not the member's own: two limits both hold. */
function hasOwn(use: Use, fn: AnyFunction, place: Place): boolean {
  const below = wrappedBy(fn)?.pipeline.place;
  place.ownDecorators ??= place.decorators.concat(below?.ownDecorators ?? below?.decorators ?? []);
  return place.ownDecorators.includes(use.decorator);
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

function checkListed(use: Use, className: string, members: Member[], listed: MemberKey[]): void {
  const keys = ['constructor', ...members.map((member) => member.key)];
  for (const key of listed) {
    if (keys.includes(key)) continue;
    throw new TypeError(
      `${use.decorator}: include or exclude lists ${String(key)}, which is no ${use.common.inherited ? '' : 'own '}method or accessor of ` +
        `${className || 'the class'}. It has: ${keys.map(String).join(', ')}`,
    );
  }
}
