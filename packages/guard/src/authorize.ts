import {
  type AsyncDecorator,
  type Call,
  type CallOption,
  type CommonOptions,
  check,
  type Decorator,
  defineDecorator,
  type Layer,
  type Next,
  type Unchecked,
} from '@callwrap/core';
import { runPredicate } from '@callwrap/core/internal';
import { ForbiddenError } from './errors.js';
import { afterWaiting, FAULTS, faultOf, type Objection, readBoolean } from './objection.js';

export interface AuthorizeOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Answer = boolean | PromiseLike<boolean>,
> extends CommonOptions {
  /** The call runs only if this returns exactly `true`. Required. */
  allow: CallOption<This, Args, Answer>;
  /** On a class, it also applies to a member that has an `authorize` of its own. Default: `false`. */
  always?: boolean;
}

export interface Authorize {
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: AuthorizeOptions<This, Args, boolean>,
  ): Decorator<This, Args>;
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: AuthorizeOptions<This, Args>,
  ): AsyncDecorator<This, Args>;
}

function enforce(call: Call, next: Next, objection: Objection): unknown {
  if (!objection) return next();
  const { reason, cause } = objection;
  const threw = reason === 'check_threw';
  call.event('denied', threw ? { reason, err: cause } : { reason }, 'warn');
  const why = reason === 'refused' ? '' : `: allow ${FAULTS[reason]}`;
  const message = `${call.name} is forbidden${why}`;
  return call.refuse(new ForbiddenError(message, reason, threw ? { cause } : undefined));
}

function setUp({ allow }: AuthorizeOptions): Layer {
  return (call, next) => {
    const ask = (): unknown => allow.apply(call.self, call.args);
    const objection = runPredicate(ask, call.isAsync, readBoolean, faultOf);
    return objection instanceof Promise
      ? afterWaiting(objection, (settled) => enforce(call, next, settled))
      : enforce(call, next, objection);
  };
}

/** Runs the function only if `allow` returns exactly `true`, or else throws `ForbiddenError`. */
export const authorize: Authorize = defineDecorator<AuthorizeOptions>('authorize', setUp, {
  options: { allow: check.required(check.function), always: check.boolean },
  isGuard: true,
  besideOwn: (options) => (options.always ? setUp(options) : undefined),
});
