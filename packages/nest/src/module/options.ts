import { type AnyFunction, check, checkOptions } from '@callwrap/core';
import { arrayOf, DECORATORS } from '@callwrap/core/internal';
import type { Abstract, FactoryProvider, ModuleMetadata } from '@nestjs/common';

/**
 * A provider's, controller's or module's class; a name such as `'Books'`, `'Books.find'` or
 * `'find'`; or a pattern for `Books.find`.
 */
export type Selector = Abstract<unknown> | string | RegExp;

export interface CallwrapModuleOptions {
  /** The decorators for each method, outermost first. Default: `[traced]`. */
  decorate?: readonly AnyFunction[];
  /** The only methods to decorate. Default: all that the application declares. */
  include?: readonly Selector[];
  /** The methods to leave alone. Default: none. */
  exclude?: readonly Selector[];
}

export interface CallwrapModuleAsyncOptions {
  /** Returns the options. Its arguments are the providers that `inject` lists. */
  useFactory: FactoryProvider<CallwrapModuleOptions>['useFactory'];
  /** Default: none. */
  inject?: FactoryProvider['inject'];
  /** The modules that export those providers. Default: none. */
  imports?: ModuleMetadata['imports'];
}

const isFunction = (value: unknown): boolean => typeof value === 'function';

const SELECTORS = arrayOf(
  'classes, names or regular expressions',
  (item) => isFunction(item) || typeof item === 'string' || item instanceof RegExp,
);

export function checkModuleOptions(options: CallwrapModuleOptions): CallwrapModuleOptions {
  checkOptions('CallwrapModule', options, {
    decorate: DECORATORS,
    include: SELECTORS,
    exclude: SELECTORS,
  });
  return options;
}

export function checkAsyncOptions(options: CallwrapModuleAsyncOptions): void {
  checkOptions('CallwrapModule.forRootAsync', options, {
    useFactory: check.required(check.function),
    inject: arrayOf('tokens', Boolean),
    imports: arrayOf('modules', Boolean),
  });
}
