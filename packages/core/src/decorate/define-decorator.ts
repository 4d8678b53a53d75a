import { arrayOf, type Checks, check, checkOptions, describeValue } from '../contract/options.js';
import type { AnyFunction, Setup, Unchecked } from '../contract/types.js';
import { decorateClass } from './class.js';
import { decorateLegacyMember } from './legacy.js';
import { isClass } from './members.js';
import { decorateStandardMember } from './standard.js';
import type { CommonOptions, DecoratorFactory, DecoratorSpec } from './types.js';
import { decorateFunction, sharedBy, type Use } from './use.js';

const MEMBERS = arrayOf('member names', (key) => ['string', 'symbol'].includes(typeof key));
const COMMON: Checks = {
  name: check.text,
  span: check.boolean,
  streams: check.boolean,
  include: MEMBERS,
  exclude: MEMBERS,
  inherited: check.boolean,
};

/** Makes a decorator for functions, members and classes, in both decorator modes. */
export function defineDecorator<Options = object>(
  name: string,
  setup: Setup<Options>,
  spec: DecoratorSpec<Options> = {},
): DecoratorFactory<Options> {
  checkOptions(
    'defineDecorator',
    { name, setup },
    { name: check.required(check.text), setup: check.required(check.function) },
  );
  const checks: Checks = { ...spec.options, ...COMMON };

  let bare: Use | undefined;

  function createUse(given: unknown = {}): Use {
    // Without checks, an option may be any one value, as in `route('/path')`.
    const isBag = spec.options !== undefined || isPlainObject(given);
    if (isBag) checkOptions(name, spec.options ? given : commonOf(given as CommonOptions), checks);
    const options = (isBag ? { ...(given as object) } : given) as Options;
    spec.verify?.(options);
    const common: CommonOptions = isBag ? (options as CommonOptions) : {};
    return {
      decorator: name,
      setup: setup as Setup<unknown>,
      options,
      common,
      spec: spec as DecoratorSpec<unknown>,
      state: {},
    };
  }

  function decorator(...args: unknown[]): unknown {
    if (args.length > 1 || typeof args[0] === 'function') {
      bare ??= createUse();
      // A copy, since each bare use has state of its own.
      return apply({ ...bare, options: {}, state: {} }, args);
    }
    const use = createUse(args[0]);
    const members = spec.members?.(use.options as Options, (create) => sharedBy(use, create));
    return Object.defineProperties((...target: unknown[]): unknown => apply(use, target), {
      name: { value: name },
      ...Object.getOwnPropertyDescriptors(members ?? {}),
    });
  }
  return Object.defineProperty(decorator, 'name', { value: name }) as Unchecked;
}

/** Tells the forms apart by the arguments that each kind of caller passes. */
function apply(use: Use, args: unknown[]): unknown {
  // Not as an array pattern, which runs an iterator in code that is too cold to be optimised.
  const { 0: first, 1: second, 2: third } = args;
  const context = isDecoratorContext(second) ? second : undefined;
  const alone = args.length === 1;
  if ((alone && isClass(first)) || context?.kind === 'class') {
    return decorateClass(use, first as AnyFunction, context?.metadata);
  }
  if (use.common.include || use.common.exclude) {
    throw new TypeError(`${use.decorator}: the options include and exclude apply only to a class`);
  }
  if (use.common.inherited) {
    throw new TypeError(`${use.decorator}: the option inherited applies only to a class`);
  }
  if (context) return decorateStandardMember(use, first, context);
  if (alone && typeof first === 'function') return decorateFunction(use, first as AnyFunction);
  if (args.length === 3 && Object(first) === first && !Array.isArray(third)) {
    return decorateLegacyMember(use, first as object, second as string | symbol, third);
  }
  throw new TypeError(
    `${use.decorator}: expected one function or class, got ${args.map(describeValue).join(', ') || 'nothing'}. ` +
      `With options, write ${use.decorator}(options)(fn)`,
  );
}

function isDecoratorContext(value: unknown): value is DecoratorContext {
  return typeof (value as DecoratorContext | undefined)?.addInitializer === 'function';
}

function isPlainObject(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function commonOf({
  name,
  span,
  streams,
  include,
  exclude,
  inherited,
}: CommonOptions): CommonOptions {
  return { name, span, streams, include, exclude, inherited };
}
