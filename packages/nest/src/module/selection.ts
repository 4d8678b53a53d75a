import { warn } from '@callwrap/core';
import type { CallwrapModuleOptions, Selector } from './options.js';

/** These are never decorated: a timer or consumer that one starts would stay in its trace. */
const HOOKS = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

/** Compares prototypes, since a class whose constructor is decorated is replaced by a proxy. */
const isClassOf = (selector: Selector, prototype: object): boolean =>
  typeof selector === 'function' && selector.prototype === prototype;

function matches(selector: Selector, prototype: object, module: object, key: string): boolean {
  const className = prototype.constructor.name;
  const name = `${className}.${key}`;
  if (typeof selector === 'string') return [className, key, name].includes(selector);
  if (selector instanceof RegExp) return name.search(selector) >= 0;
  return selector === module || isClassOf(selector, prototype);
}

/** Applies `include` and `exclude` to methods. */
export class Selection {
  readonly #include: readonly Selector[] | undefined;
  readonly #exclude: readonly Selector[];
  /** The names and patterns that have matched nothing so far. Each may be a typing mistake. */
  readonly #unused: Set<Selector>;

  constructor({ include, exclude = [] }: CallwrapModuleOptions) {
    this.#include = include;
    this.#exclude = exclude;
    this.#unused = new Set([...(include ?? []), ...exclude].filter((s) => typeof s !== 'function'));
  }

  /** Whether `include` lists the class itself. Only then is a library's class decorated. */
  includesClass(prototype: object): boolean {
    return this.#include?.some((selector) => isClassOf(selector, prototype)) ?? false;
  }

  selects(prototype: object, module: object, key: string): boolean {
    const anyMatches = (selectors: readonly Selector[]): boolean => {
      const matching = selectors.filter((selector) => matches(selector, prototype, module, key));
      for (const selector of matching) this.#unused.delete(selector);
      return matching.length > 0;
    };
    const isIncluded = !this.#include || anyMatches(this.#include);
    return !anyMatches(this.#exclude) && isIncluded && !HOOKS.includes(key);
  }

  warnOfUnused(): void {
    if (this.#unused.size === 0) return;
    const list = [...this.#unused].join(', ');
    warn(`CallwrapModule: no method of the application fits ${list}, in include or exclude.`);
  }
}
