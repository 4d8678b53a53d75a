import type { AnyFunction } from '@callwrap/core';
import { safePath } from './safe-path.js';
import {
  isSchema,
  type SchemaIssue,
  type SchemaResult,
  type StandardSchema,
} from './standard-schema.js';
import { judgeBoolean, type Refusal, reachVerdict, type Verdict } from './verdict.js';

export const MAX_ISSUES = 100;

export interface Finding {
  readonly path: readonly PropertyKey[];
  /** The path without the caller's own keys. */
  readonly safePath: string;
  readonly message: string;
}

export interface RuleRefusal extends Refusal {
  /** What a schema found. A predicate finds nothing but the refusal. */
  readonly findings?: readonly Finding[];
}

export type RuleVerdict = Verdict<RuleRefusal>;

/** A schema or a predicate, in one shape. */
export type Rule = (
  self: unknown,
  value: unknown,
  mayWait: boolean,
) => RuleVerdict | Promise<RuleVerdict>;

export function ruleOf(given: StandardSchema | AnyFunction): Rule {
  if (!isSchema(given)) {
    return (self, value, mayWait) =>
      reachVerdict(() => given.call(self, value), judgeBoolean, mayWait);
  }
  const standard = given['~standard'];
  return (_, value, mayWait) =>
    reachVerdict<RuleRefusal>(
      () => standard.validate(value),
      (answer) => judgeResult(answer as SchemaResult, given, value),
      mayWait,
    );
}

function judgeResult(result: SchemaResult, schema: StandardSchema, value: unknown): RuleVerdict {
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
