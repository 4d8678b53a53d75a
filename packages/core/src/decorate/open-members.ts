// Warns of the members that a guard on a class does not cover.

import { types } from 'node:util';
import { isObject, readData } from '../contract/inspect.js';
import type { AnyFunction, Setup } from '../contract/types.js';
import { unwrap } from '../pipeline/wrap/pipeline.js';
import { memberName } from '../pipeline/wrap/place.js';
import { warn } from '../telemetry/faults.js';
import type { DecoratorValue } from './decorator-value.js';
import {
  chainOf,
  hasDecorator,
  isClass,
  isInherited,
  isMethod,
  type Member,
  type MemberKey,
  membersOf,
} from './members.js';

/** A warning names this many members, and counts the rest. */
const MAX_NAMED = 100;

/** For each guarded class, the members that a warning has named. */
const namedByClass = new WeakMap<object, Set<string>>();

function describe(member: Member): string {
  const name = `${member.isStatic ? 'static ' : ''}${memberName(member.key, 'method')}`;
  if (isMethod(member)) return `${name} (inherited)`;
  return `${name} (${member.descriptor.value ? 'field' : 'accessor'})`;
}

/** Whether a field is meant to be called, and is not a dependency such as a model or a client. */
function isFunctionField(key: MemberKey, value: unknown): boolean {
  if (typeof value !== 'function' || isClass(value)) return false;
  return !Object.hasOwn(value, 'prototype') || readData(value, 'name') === key;
}

/** One guard on one class. */
export class OpenMembers {
  readonly #named: Set<string>;
  readonly #seenPrototypes = new WeakSet<object>();

  constructor(
    readonly decorator: DecoratorValue,
    readonly type: AnyFunction,
  ) {
    this.#named = namedByClass.get(type) ?? new Set();
    namedByClass.set(type, this.#named);
  }

  /** Checks the members that the class declares or inherits, once the guard is on it. */
  checkClass(): void {
    const members = membersOf(this.type).filter(({ descriptor }) => !isClass(descriptor.value));
    const open = members.filter((member) => {
      const holders = isInherited(member) ? [member.holder, member.declarer] : [member.holder];
      return holders.every(
        (holder) => !Object.hasOwn(holder, member.key) || this.#isOpen(holder, member.key),
      );
    });
    // With no guarded method, there will be no call in which to check an instance's fields.
    const unseen = open.length === members.length ? ['every function in a field'] : [];
    this.#warn([...open.map(describe), ...unseen]);
  }

  /**
   * Returns a guard that also checks the first instance of each class, since fields and subclasses
   * do not exist yet at decoration. A member with its own guard checks too, as it may be the only one.
   */
  watchingDecorator(): DecoratorValue {
    const { setup, spec } = this.decorator;
    const besideOwn = this.#watching(spec.besideOwn);
    return { ...this.decorator, setup: this.#watching(setup), spec: { ...spec, besideOwn } };
  }

  #watching(setup: Setup<unknown> | undefined): Setup<unknown> {
    return (options, target) => {
      const layer = setup?.(options, target);
      if (typeof layer === 'object') return layer;
      return (call, next) => {
        this.#checkReceiver(call.self);
        return layer ? layer(call, next) : next();
      };
    };
  }

  #checkReceiver(self: unknown): void {
    if (!isObject(self) || types.isProxy(self)) return;
    const prototype = Object.getPrototypeOf(self);
    if (!prototype || this.#seenPrototypes.has(prototype)) return;
    this.#seenPrototypes.add(prototype);
    const chain = chainOf(prototype);
    const depth = chain.indexOf(this.type.prototype);
    if (depth < 0) return;
    const subclasses = chain.slice(0, depth);
    // A subclass with a guard of its own checks its instances itself.
    const classes = subclasses.map((holder) => unwrap(readData(holder, 'constructor') as object));
    if (classes.some((type) => namedByClass.has(type))) return;
    const overrides = subclasses.flatMap((holder) => this.#openOverrides(holder));
    this.#warn([...this.#openFields(self), ...overrides]);
  }

  #openFields(self: object): string[] {
    return Reflect.ownKeys(self).flatMap((key) => {
      const value = readData(self, key);
      if (!isFunctionField(key, value) || !this.#isOpen(self, key)) return [];
      // A method that the constructor has bound is as guarded as the method.
      const isBound = String(readData(value as object, 'name')).startsWith('bound ');
      return isBound && key in this.type.prototype ? [] : `${memberName(key, 'field')} (field)`;
    });
  }

  #openOverrides(holder: object): string[] {
    const subclass = readData(Object(readData(holder, 'constructor')), 'name') || 'a subclass';
    return Reflect.ownKeys(holder)
      .filter((key) => key !== 'constructor' && Object.hasOwn(this.type.prototype, key))
      .filter((key) => this.#isOpen(holder, key))
      .map((key) => `${memberName(key, 'method')} (overridden by ${subclass})`);
  }

  #isOpen(holder: object, key: MemberKey): boolean {
    const { name, common } = this.decorator;
    return !common.exclude?.includes(key) && !hasDecorator(name, holder, key);
  }

  #warn(open: string[]): void {
    const fresh = open.filter((name) => !this.#named.has(name));
    if (fresh.length === 0) return;
    for (const name of fresh) this.#named.add(name);
    const { name: decorator } = this.decorator;
    const more = fresh.length > MAX_NAMED ? ` and ${fresh.length - MAX_NAMED} more` : '';
    warn(
      `${decorator} on ${readData(this.type, 'name') || 'a class'} leaves open: ${fresh.slice(0, MAX_NAMED).join(', ')}${more}. ` +
        `The option inherited: true covers inherited methods, and any other member needs its own ${decorator}. ` +
        'List in exclude what is meant to be open.',
    );
  }
}
