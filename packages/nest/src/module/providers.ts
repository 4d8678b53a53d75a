import { type AnyFunction, decorate, traced, unwrap } from '@callwrap/core';
import { copiedMethods, decorateMethods, methodsOf } from '@callwrap/core/internal';
import type { ModulesContainer } from '@nestjs/core';
import { hold } from './hold.js';
import type { CallwrapModuleOptions } from './options.js';
import { ownCodeTest } from './own-code.js';
import { Selection } from './selection.js';

type Module = NonNullable<ReturnType<ModulesContainer['get']>>;
type Provider = NonNullable<ReturnType<Module['providers']['get']>>;

/** Returns `undefined` for a factory or a value, whose class is known only by its instance. */
const prototypeOf = ({ inject, metatype }: Provider): object | undefined =>
  inject ? undefined : metatype?.prototype;

/** Finds the classes of an application's providers and controllers, and decorates their methods. */
export class Providers {
  readonly #decorators: readonly AnyFunction[];
  readonly #selection: Selection;
  readonly #all: { provider: Provider; module: Module }[] = [];
  /** Prototypes that have been decorated, or are never to be. */
  readonly #settled = new WeakSet<object>();
  /** The methods that were decorated on each prototype. */
  readonly #chosenKeys = new WeakMap<object, (string | symbol)[]>();
  readonly #isOwnClass: (type: object) => boolean;
  readonly #releases: (() => void)[] = [];

  constructor(modules: ModulesContainer, options: CallwrapModuleOptions) {
    this.#decorators = options.decorate ?? [traced];
    this.#selection = new Selection(options);
    for (const module of modules.values()) {
      if (module.name === 'InternalCoreModule') continue;
      this.#settled.add(module.metatype.prototype);
      const kinds = [module.providers, module.controllers, module.injectables];
      for (const provider of kinds.flatMap((kind) => [...kind.values()])) {
        // Only guards, pipes, interceptors and filters have a subtype.
        if (provider.subtype) this.#settled.add(prototypeOf(provider) ?? {});
        else this.#all.push({ provider, module });
      }
    }
    this.#isOwnClass = ownCodeTest(this.#all.flatMap(({ provider }) => provider.metatype ?? []));
  }

  /** This must run before Nest reads the route and message handlers from their classes. */
  decorateClasses(): void {
    for (const { provider, module } of this.#all) this.#decorate(prototypeOf(provider), module);
  }

  /** This runs after the factories. One that will run again, as for each request, is wrapped. */
  decorateInstances(): void {
    for (const { provider, module } of this.#all) {
      const adopt = (instance: unknown): unknown => {
        if (typeof instance === 'object' && instance) {
          this.#decorate(Object.getPrototypeOf(instance), module);
          this.#decorateOwnCopies(instance);
        }
        return instance;
      };
      adopt(provider.instance);
      for (const host of provider.getStaticTransientInstances()) {
        if (provider.inject) adopt(host?.instance);
        else this.#decorateOwnCopies(Object(host?.instance));
      }
      if (!provider.inject) continue;
      if (provider.isDependencyTreeStatic() && !provider.isTransient) continue;
      const factory = provider.metatype as AnyFunction;
      provider.metatype = async (...args: unknown[]): Promise<unknown> =>
        adopt(await factory(...args));
    }
    this.#selection.warnOfUnused();
  }

  restore(): void {
    for (const release of this.#releases.splice(0)) release();
  }

  /** `decorate` gives an instance its own copies of the methods, which would hide a guard on the class. */
  #decorateOwnCopies(instance: object): void {
    const prototype = Object.getPrototypeOf(instance);
    const copied = copiedMethods.get(instance);
    // A copy that was made after the class was decorated has the decorators already.
    const include = this.#chosenKeys
      .get(prototype)
      ?.filter((key) => copied?.has(key) && copied.get(key) !== prototype[key]);
    if (!include?.length) return;
    if (Object.isFrozen(instance)) {
      throw new TypeError(
        `CallwrapModule cannot reach the methods of a frozen ${prototype.constructor.name}. List its class in exclude`,
      );
    }
    const change = (): (() => void) => {
      const before = include.map((key) => [key, Reflect.get(instance, key)] as const);
      decorate(instance, this.#decorators, { include });
      return () => {
        for (const [key, method] of before) Reflect.set(instance, key, method);
      };
    };
    this.#releases.push(hold(instance, change));
  }

  #isOwn(prototype: object | null): prototype is object {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype ?? {}, 'constructor')?.value;
    return typeof type === 'function' && this.#isOwnClass(unwrap(type));
  }

  #withOwnBases(prototype: object): object[] {
    const base = Object.getPrototypeOf(prototype);
    return [prototype, ...(this.#isOwn(base) ? this.#withOwnBases(base) : [])];
  }

  #decorate(prototype: object | null | undefined, { metatype: module }: Module): void {
    if (!prototype || this.#settled.has(prototype)) return;
    this.#settled.add(prototype);
    if (!this.#selection.includesClass(prototype) && !this.#isOwn(prototype)) return;
    const methods = methodsOf(this.#withOwnBases(prototype));
    const chosen = methods.filter(({ key }) =>
      this.#selection.selects(prototype, module, key as string),
    );
    if (chosen.length === 0) return;
    this.#chosenKeys.set(
      prototype,
      chosen.map(({ key }) => key),
    );
    const change = (): (() => void) =>
      decorateMethods(prototype, methods, chosen, this.#decorators);
    this.#releases.push(hold(prototype, change));
  }
}
