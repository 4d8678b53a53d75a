import {
  type AsyncDecorator,
  type Call,
  type CommonOptions,
  check,
  type Decorator,
  defineDecorator,
  isThenable,
  type Layer,
  type Next,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { afterWaiting } from './objection.js';
import { reportInvalid } from './report-invalid.js';
import { type Rule, type RuleObjection, ruleOf } from './rule.js';
import { isSchema, type StandardSchema } from './standard-schema.js';

type SchemaOrPredicate<This, Value, Answer> =
  StandardSchema | ((this: This, value: Value) => Answer);

export interface ValidateOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
  Answer = boolean | PromiseLike<boolean>,
> extends CommonOptions {
  /** A schema or predicate for each argument, in order; `undefined` skips one. Default: none. */
  args?: NoInfer<Readonly<{ [I in keyof Args]?: SchemaOrPredicate<This, Args[I], Answer> }>>;
  /** A schema or predicate for what the function returns or resolves to. Default: none. */
  result?: NoInfer<SchemaOrPredicate<This, Awaited<Result>, Answer>>;
}

export interface Validate {
  <This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options: ValidateOptions<This, Args, Result, boolean>,
  ): Decorator<This, Args, Result>;
  <This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options: ValidateOptions<This, Args, Result>,
  ): AsyncDecorator<This, Args>;
}

function isRule(value: unknown): boolean {
  return isSchema(value) || typeof value === 'function';
}

function checkingArgs(rules: readonly (Rule | undefined)[], proceed: Layer): Layer {
  return (call, next) => {
    const { self, args, isAsync } = call;
    const objections = rules.map((rule, position) => rule?.(self, args[position], isAsync));
    if (!objections.some(Boolean)) return proceed(call, next);
    const enforce = (settled: RuleObjection[]): unknown =>
      settled.some(Boolean)
        ? call.refuse(reportInvalid(call, 'args', settled))
        : proceed(call, next);
    return objections.some((objection) => objection instanceof Promise)
      ? afterWaiting(Promise.all(objections), enforce)
      : enforce(objections as RuleObjection[]);
  };
}

function checkingResult(rule: Rule): Layer {
  const inspect = (call: Call, value: unknown, mayWait: boolean): unknown => {
    const enforce = (objection: RuleObjection): unknown => {
      if (objection) throw reportInvalid(call, 'result', [objection]);
      return value;
    };
    const objection = rule(call.self, value, mayWait);
    return objection instanceof Promise ? afterWaiting(objection, enforce) : enforce(objection);
  };
  return (call, next) => {
    const result: unknown = next();
    return isThenable(result)
      ? Promise.resolve(result).then((value) => inspect(call, value, true))
      : inspect(call, result, false);
  };
}

const passOn = (_: Call, next: Next): unknown => next();

function setUp({ args, result }: ValidateOptions, target: Target): Layer {
  if (result && target.isGenerator) {
    target.refuse('option result cannot check a generator without using it up');
  }
  // One decorator can cover both halves of an accessor. Each takes the option that applies to it.
  const proceed = result && target.kind !== 'setter' ? checkingResult(ruleOf(result)) : passOn;
  if (!args || target.kind === 'getter') return proceed;
  const rules = Array.from(args, (given) => given && ruleOf(given));
  return checkingArgs(rules, proceed);
}

/** Checks arguments and the result, and changes neither. Throws `ValidationError`. */
export const validate: Validate = defineDecorator<ValidateOptions>('validate', setUp, {
  options: {
    args: check.that(
      'an array of Standard Schemas, predicates and undefined',
      (value) => Array.isArray(value) && value.every((rule) => rule === undefined || isRule(rule)),
    ),
    result: check.that('a Standard Schema or a predicate', isRule),
  },
  verify({ args, result }): void {
    // A schema that is imported in a cycle is still `undefined` here.
    if (!result && !args?.some(isRule)) {
      throw new TypeError('validate: option args or result must hold a schema or a predicate');
    }
  },
});
