import { hasMethods } from '../contract/inspect.js';
import {
  type Checks,
  check,
  checkOptions,
  describeValue,
  isPlainObject,
  isRecord,
} from '../contract/options.js';
import type { AnyFunction, Fields, Setup, Unchecked } from '../contract/types.js';
import { applyFromClass, decorateClass } from './class.js';
import { type DecoratorValue, decorateFunction, sharedState } from './decorator-value.js';
import { decorateLegacyMember, decorateStandardMember } from './member-decorators.js';
import { isClass, MEMBER_KEYS, replaceFunctions } from './members.js';
import { methodsOfDescriptors } from './methods.js';
import type { CommonOptions, DecoratorFactory, DecoratorSpec } from './types.js';

const COMMON: Checks = {
  name: check.text,
  span: check.boolean,
  streams: check.boolean,
  include: MEMBER_KEYS,
  exclude: MEMBER_KEYS,
  inherited: check.boolean,
};

/** Makes a decorator for functions, members and classes, in both decorator modes. */
export function defineDecorator<Options = object>(
  name: string,
  setup: Setup<Options>,
  spec: DecoratorSpec<Options> = {},
): DecoratorFactory<Options> {
  check.text(name, 'defineDecorator: option name');
  check.function(setup, 'defineDecorator: option setup');
  const checks: Checks = { ...spec.options, ...COMMON };

  let bare: DecoratorValue | undefined;

  function withOptions(given: unknown = {}): DecoratorValue {
    // Without checks, an option may be any one value, as in `route('/path')`.
    const isOptionsObject = spec.options !== undefined || isPlainObject(given);
    if (spec.options) checkOwnOptions(name, given, checks);
    else if (isOptionsObject) checkOptions(name, commonOf(given as Fields), checks);
    const options = (isOptionsObject ? { ...(given as object) } : given) as Options;
    spec.verify?.(options);
    const common: CommonOptions = isOptionsObject ? (options as CommonOptions) : {};
    return { name, setup, options, common, spec, shared: sharedState() } as DecoratorValue;
  }

  function factory(...args: unknown[]): unknown {
    if (args.length > 1 || typeof args[0] === 'function') {
      bare ??= withOptions();
      // The options are checked once, but each target of a bare decorator has state of its own.
      return apply({ ...bare, options: {}, shared: sharedState() }, args);
    }
    const decorator = withOptions(args[0]);
    const members = spec.members?.(decorator.options as Options, decorator.shared);
    return Object.defineProperties((...target: unknown[]): unknown => apply(decorator, target), {
      name: { value: name },
      ...Object.getOwnPropertyDescriptors(members ?? {}),
    });
  }
  return Object.defineProperty(factory, 'name', { value: name }) as Unchecked;
}

/** Tells the forms apart by the arguments that each kind of caller passes. */
function apply(decorator: DecoratorValue, args: unknown[]): unknown {
  // An array pattern would run an iterator, which is slow in code that runs too seldom to be optimised.
  const { 0: first, 1: second, 2: third } = args;
  const context = isDecoratorContext(second) ? second : undefined;
  const alone = args.length === 1;
  if (alone && isRecord(first)) {
    throw new TypeError(
      `${decorator.name}: expected one function or class, got an object. ${adviceForObjects(decorator.name, '(options)')}`,
    );
  }
  if ((alone && isClass(first)) || context?.kind === 'class') {
    return decorateClass(decorator, first as AnyFunction, context?.metadata);
  }
  if (decorator.common.include || decorator.common.exclude) {
    const advice = methodsOfDescriptors.has(third as object)
      ? '. Give them to decorate, or to the module'
      : '';
    throw new TypeError(
      `${decorator.name}: the options include and exclude apply only to a class${advice}`,
    );
  }
  if (decorator.common.inherited) {
    throw new TypeError(`${decorator.name}: the option inherited applies only to a class`);
  }
  if (context) return decorateStandardMember(decorator, first, context);
  if (alone && typeof first === 'function')
    return decorateFunction(decorator, first as AnyFunction);
  const method = methodsOfDescriptors.get(third as object);
  if (method) {
    const isFromBase = method.had.includes(decorator.name);
    return replaceFunctions(third as object, (fn) =>
      applyFromClass(decorator, fn, method.place, isFromBase),
    );
  }
  if (args.length === 3 && Object(first) === first && !Array.isArray(third)) {
    return decorateLegacyMember(decorator, first as object, second as string | symbol, third);
  }
  throw new TypeError(
    `${decorator.name}: expected one function or class, got ${args.map(describeValue).join(', ') || 'nothing'}. ` +
      `With options, write ${decorator.name}(options)(fn)`,
  );
}

function adviceForObjects(name: string, options = ''): string {
  return `To decorate the functions of an object, write decorate(object, [${name}${options}])`;
}

/** What is given as options may be an object that was meant as the target. */
function checkOwnOptions(name: string, given: unknown, checks: Checks): void {
  try {
    checkOptions(name, given, checks);
  } catch (error) {
    if (isRecord(given) && looksLikeTarget(given as object, checks)) {
      throw new TypeError(`${(error as Error).message}. ${adviceForObjects(name)}`);
    }
    throw error;
  }
}

function looksLikeTarget(given: object, checks: Checks): boolean {
  const unknown = Object.keys(given).filter((key) => !Object.hasOwn(checks, key));
  return unknown.some((key) => !isPlainObject(given) || hasMethods(given, key));
}

function isDecoratorContext(value: unknown): value is DecoratorContext {
  return typeof (value as DecoratorContext | undefined)?.addInitializer === 'function';
}

function commonOf(options: Fields): Fields {
  return Object.fromEntries(Object.keys(COMMON).map((key) => [key, options[key]]));
}
