// What `withAttributes` and `addAttributes` write to, and spans and log lines read from.
import type { Attributes } from '@opentelemetry/api';
import { warnFirst } from '../faults.js';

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
}

export function newScope(outer?: AttributeScope): AttributeScope {
  const depth = outer ? outer.depth + 1 : 1;
  return depth % MAX_LINKED === 0
    ? { own: attributesOf(outer), outer: undefined, depth }
    : { own: undefined, outer, depth };
}

/** Whether `scope` is `outer` or nested in it. One that has copied those around it is taken to be. */
export function isWithin(scope: AttributeScope, outer: AttributeScope): boolean {
  if (scope.depth <= outer.depth) return scope === outer;
  return !scope.outer || isWithin(scope.outer, outer);
}

/** The scope's attributes and those of the scopes around it, or `undefined` if there are none. */
export function attributesOf(scope: AttributeScope | undefined): Attributes | undefined {
  return scope?.outer ? merge(attributesOf(scope.outer), scope.own) : scope?.own;
}

/** The newer value of a key wins. At the limit, further keys are dropped. */
export function merge(
  older: Attributes | undefined,
  newer: Attributes | undefined,
): Attributes | undefined {
  if (!older || !newer) return older ?? newer;
  const merged = { ...older, ...newer };
  const dropped = Object.keys(merged).slice(MAX_ATTRIBUTES);
  for (const key of dropped) delete merged[key];
  if (dropped.length > 0) {
    warnFirst(
      'too many attributes',
      `withAttributes and addAttributes hold ${MAX_ATTRIBUTES} attributes at most, and drop further ones. This is reported once.`,
    );
  }
  return merged;
}
