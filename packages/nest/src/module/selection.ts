// What `include` and `exclude` say of a method.
import { warn } from '@callwrap/core';
import type { CallwrapModuleOptions, Selector } from './options.js';

/** A timer or consumer that a hook starts would stay in the hook's trace for good. */
const HOOKS = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

/** A provider's or controller's class, and that of the module which declares it. */
export interface Subject {
  readonly prototype: object;
  readonly module: object;
}

/** By prototype, since a class whose construction is decorated has a proxy in its place. */
const isClassOf = (selector: Selector, prototype: object): boolean =>
  typeof selector === 'function' && selector.prototype === prototype;

function fits(selector: Selector, { prototype, module }: Subject, key: string): boolean {
  const className = prototype.constructor.name;
  const name = `${className}.${key}`;
  if (typeof selector === 'string') return [className, key, name].includes(selector);
  if (selector instanceof RegExp) return name.search(selector) >= 0;
  return selector === module || isClassOf(selector, prototype);
}

export class Selection {
  readonly #include: readonly Selector[] | undefined;
  readonly #exclude: readonly Selector[];
  /** Names and patterns, where a compiler cannot find a typing mistake. */
  readonly #unused: Set<Selector>;

  constructor({ include, exclude = [] }: CallwrapModuleOptions) {
    this.#include = include;
    this.#exclude = exclude;
    this.#unused = new Set([...(include ?? []), ...exclude].filter((s) => typeof s !== 'function'));
  }

  /** Whether `include` has the very class, which is how a library's gets decorated. */
  lists(prototype: object): boolean {
    return this.#include?.some((selector) => isClassOf(selector, prototype)) ?? false;
  }

  takes(subject: Subject, key: string): boolean {
    const anyFits = (selectors: readonly Selector[]): boolean => {
      const fitting = selectors.filter((selector) => fits(selector, subject, key));
      for (const selector of fitting) this.#unused.delete(selector);
      return fitting.length > 0;
    };
    const isIncluded = !this.#include || anyFits(this.#include);
    return !anyFits(this.#exclude) && isIncluded && !HOOKS.includes(key);
  }

  warnOfUnused(): void {
    if (this.#unused.size === 0) return;
    const list = [...this.#unused].join(', ');
    warn(`CallwrapModule: no method of the application fits ${list}, in include or exclude.`);
  }
}
