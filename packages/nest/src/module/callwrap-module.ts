import { Dependencies, type DynamicModule, Module } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { hold } from './hold.js';
import {
  type CallwrapModuleAsyncOptions,
  type CallwrapModuleOptions,
  checkAsyncOptions,
  checkModuleOptions,
} from './options.js';
import { PolicyFilter } from './policy-filter.js';
import { Providers } from './providers.js';
import { addNestSettings } from './settings.js';

const OPTIONS = Symbol('CallwrapModuleOptions');

/** Decorates an application's providers and controllers, and maps policies' errors to statuses. */
export class CallwrapModule {
  static forRoot(options: CallwrapModuleOptions = {}): DynamicModule {
    checkModuleOptions(options);
    return CallwrapModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: CallwrapModuleAsyncOptions): DynamicModule {
    checkAsyncOptions(options);
    const { useFactory, inject, imports = [] } = options;
    const providers = [{ provide: OPTIONS, useFactory, inject }];
    // It is global, so that its `onModuleInit` runs before those of the application's modules.
    return { module: CallwrapModule, global: true, imports, providers };
  }

  readonly #providers: Providers;
  readonly #config: ApplicationConfig;
  readonly #host: HttpAdapterHost;
  #releaseSettings: (() => void) | undefined;

  constructor(
    options: CallwrapModuleOptions,
    modules: ModulesContainer,
    config: ApplicationConfig,
    host: HttpAdapterHost,
  ) {
    this.#config = config;
    this.#host = host;
    this.#providers = new Providers(modules, checkModuleOptions(options));
    this.#providers.decorateClasses();
  }

  /** This hook is meant for middleware, but no other runs between `useGlobalFilters` and routing. */
  configure(): void {
    const others = this.#config.getGlobalFilters().toReversed();
    this.#config.addGlobalFilter(new PolicyFilter(this.#host.httpAdapter, others));
  }

  onModuleInit(): void {
    this.#providers.decorateInstances();
    this.#releaseSettings ??= hold(addNestSettings, addNestSettings);
  }

  onApplicationShutdown(): void {
    this.#providers.restore();
    this.#releaseSettings?.();
    this.#releaseSettings = undefined;
  }
}

Module({})(CallwrapModule);
Dependencies(OPTIONS, ModulesContainer, ApplicationConfig, HttpAdapterHost)(CallwrapModule);
