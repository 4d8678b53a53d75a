// What `withAttributes` and `addAttributes` write to, and spans and log lines read from.
import type { Attributes } from '@opentelemetry/api';
import { warn } from '../faults.js';

const MAX_ATTRIBUTES = 50;
/** At this depth a scope copies the outer ones, or a job that starts its successor would hold them all. */
const MAX_LINKED = 16;

/**
 * The attributes of one `withAttributes`, request or outermost span. Copies of callwrap share these
 * objects, so they have no methods.
 */
export interface AttributeScope {
  /** Bounded and redacted. The object is replaced, and never changed. */
  own: Attributes | undefined;
  /** What is added to it later applies here too. */
  readonly outer: AttributeScope | undefined;
  readonly depth: number;
  /** Whether `withAttributes` began it. */
  readonly isExplicit: boolean;
}

export function newScope(outer?: AttributeScope, isExplicit = false): AttributeScope {
  const depth = outer ? outer.depth + 1 : 1;
  return depth % MAX_LINKED === 0
    ? { own: attributesOf(outer), outer: undefined, depth, isExplicit }
    : { own: undefined, outer, depth, isExplicit };
}

/** The scope's attributes and those of the scopes around it, or `undefined` if there are none. */
export function attributesOf(scope: AttributeScope | undefined): Attributes | undefined {
  return scope?.outer ? merge(attributesOf(scope.outer), scope.own) : scope?.own;
}

let hasWarned = false;

/** The newer value of a key wins. At the limit, further keys are dropped. */
export function merge(
  older: Attributes | undefined,
  newer: Attributes | undefined,
): Attributes | undefined {
  if (!older || !newer) return older ?? newer;
  const merged = { ...older, ...newer };
  const dropped = Object.keys(merged).slice(MAX_ATTRIBUTES);
  for (const key of dropped) delete merged[key];
  if (dropped.length > 0 && !hasWarned) {
    hasWarned = true;
    warn(
      `withAttributes and addAttributes hold ${MAX_ATTRIBUTES} attributes at most, so ${dropped[0]} is dropped. ` +
        'This is reported once.',
    );
  }
  return merged;
}
