// What `withAttributes` and `addAttributes` write to, and spans and log lines read from.
import type { Attributes } from '@opentelemetry/api';
import type { Fields } from '../../contract/types.js';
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
  attributes: Attributes | undefined;
  /** What `currentLogger().setBindings` was given in it, serialised. They are for log lines alone. */
  bindings: Readonly<Record<string, string>> | undefined;
  /** What is added to it later applies here too. */
  readonly outer: AttributeScope | undefined;
  /** Unset on the outermost itself. */
  readonly outermost: AttributeScope | undefined;
  readonly depth: number;
}

export function newScope(outer?: AttributeScope): AttributeScope {
  const depth = outer ? outer.depth + 1 : 1;
  const outermost = outer?.outermost ?? outer;
  if (depth % MAX_LINKED > 0)
    return { attributes: undefined, bindings: undefined, outer, outermost, depth };
  return {
    attributes: attributesOf(outer),
    bindings: bindingsOf(outer),
    outer: undefined,
    outermost,
    depth,
  };
}

/** Whether `scope` is `outer` or nested in it. For one that has copied those around it, the outermost decides. */
export function isWithin(scope: AttributeScope, outer: AttributeScope): boolean {
  if (scope.depth <= outer.depth) return scope === outer;
  return scope.outer
    ? isWithin(scope.outer, outer)
    : scope.outermost === (outer.outermost ?? outer);
}

/** The scope's attributes and those of the scopes around it, or `undefined` if there are none. */
export function attributesOf(scope: AttributeScope | undefined): Attributes | undefined {
  return scope?.outer ? merge(attributesOf(scope.outer), scope.attributes) : scope?.attributes;
}

export function bindingsOf(scope: AttributeScope | undefined): AttributeScope['bindings'] {
  return scope?.outer ? merge(bindingsOf(scope.outer), scope.bindings) : scope?.bindings;
}

/** The newer value of a key wins. At the limit, further keys are dropped. */
export function merge<T extends Fields>(older: T | undefined, newer: T | undefined): T | undefined {
  if (!older || !newer) return older ?? newer;
  const merged = { ...older, ...newer };
  const dropped = Object.keys(merged).slice(MAX_ATTRIBUTES);
  for (const key of dropped) Reflect.deleteProperty(merged, key);
  if (dropped.length > 0) {
    warnFirst(
      'too many attributes',
      `A request or job has ${MAX_ATTRIBUTES} attributes at most, and as many bindings. Further ones are dropped. This is reported once.`,
    );
  }
  return merged;
}
