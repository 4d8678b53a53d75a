import type { Attributes } from '@opentelemetry/api';
import { Capture } from '../../capture/capture.js';
import type { Secrets } from '../../capture/secrets.js';
import type { Fields } from '../../contract/types.js';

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
