import type { Attributes, Span } from '@opentelemetry/api';
import { Capture } from '../../capture/capture.js';
import { defaultSecrets, type Secrets } from '../../capture/secrets.js';
import type { Fields } from '../../contract/types.js';
import { type AttributeScope, attributesOf } from '../context/attribute-scope.js';

/** Returns a bounded, redacted copy. A value that is not valid as an attribute becomes JSON text. */
export function toAttributes(fields: Fields, secrets: Secrets): Attributes {
  const copy = new Capture(secrets).properties(fields);
  for (const key of Object.keys(copy)) {
    const value = copy[key];
    if (typeof value !== 'object') continue;
    const isUniform =
      Array.isArray(value) &&
      value.every((item) => typeof item === typeof value[0] && typeof item !== 'object');
    if (!isUniform) Reflect.set(copy, key, JSON.stringify(value));
  }
  return copy as Attributes;
}

/** A scope's attributes as one call shows them, since it may have secret keys of its own. */
export function scopedAttributes(
  scope: AttributeScope | undefined,
  secrets: Secrets,
): Attributes | undefined {
  const attributes = attributesOf(scope);
  return attributes && secrets !== defaultSecrets ? toAttributes(attributes, secrets) : attributes;
}

/**
 * Gives a span that is about to end its scope's attributes. Its own win, and those that were added
 * while it was open are among them.
 */
export function addMissing(span: Span & { attributes?: Attributes }, scoped: Attributes): void {
  const own = span.attributes ?? {};
  for (const key of Object.keys(scoped)) {
    if (!Object.hasOwn(own, key)) span.setAttribute(key, scoped[key] as never);
  }
}
