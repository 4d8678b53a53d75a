import type { AnyFunction } from '@callwrap/core';
import { runPredicate } from '@callwrap/core/internal';
import { faultOf, type Objection, type Refusal, readBoolean } from './objection.js';
import { safePath } from './safe-path.js';
import {
  isSchema,
  type SchemaIssue,
  type SchemaResult,
  type StandardSchema,
} from './standard-schema.js';

export const MAX_ISSUES = 100;

export interface Finding {
  readonly path: readonly PropertyKey[];
  /** The path as it may be logged: keys that come from the caller's data are hidden. */
  readonly safePath: string;
  readonly message: string;
}

export interface RuleRefusal extends Refusal {
  /** The issues that a schema found. A predicate has none. */
  readonly findings?: readonly Finding[];
}

export type RuleObjection = Objection<RuleRefusal>;

/** A schema or a predicate, in one shape. */
export type Rule = (
  self: unknown,
  value: unknown,
  mayWait: boolean,
) => RuleObjection | Promise<RuleObjection>;

export function ruleOf(given: StandardSchema | AnyFunction): Rule {
  if (!isSchema(given)) {
    return (self, value, mayWait) =>
      runPredicate(() => given.call(self, value), mayWait, readBoolean, faultOf);
  }
  const standard = given['~standard'];
  return (_, value, mayWait) =>
    runPredicate(
      () => standard.validate(value),
      mayWait,
      (answer) => readResult(answer as SchemaResult, given, value),
      faultOf,
    );
}

function readResult(result: SchemaResult, schema: StandardSchema, value: unknown): RuleObjection {
  if (!result.issues) {
    if ('value' in result) return undefined;
    throw new TypeError('The schema gave neither a value nor issues');
  }
  const findings: Finding[] = [];
  for (const issue of result.issues) {
    const path = keysOf(issue);
    findings.push({ path, safePath: safePath(path, schema, value), message: issue.message });
    if (findings.length === MAX_ISSUES) break;
  }
  return { reason: 'refused', findings };
}

function keysOf({ path = [] }: SchemaIssue): PropertyKey[] {
  return Array.from(path, (part) => (typeof part === 'object' && part !== null ? part.key : part));
}
