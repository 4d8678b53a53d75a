import type { Attributes, AttributeValue } from '@opentelemetry/api';
import type { Limits } from '../../settings/limits.js';

/** This limit also ends the recursion into a circular value. */
const MAX_DEPTH = 32;
const INVALID = Symbol('invalid');

const isKey = (key: unknown): boolean =>
  typeof key === 'string' && key !== '' && key !== '__proto__';

function copyOf(value: unknown, maxLength: number, depth: number): unknown {
  if (typeof value === 'string') return value.slice(0, maxLength);
  if (typeof value === 'number' || typeof value === 'boolean' || value == null) return value;
  if (typeof value !== 'object' || depth === MAX_DEPTH) return INVALID;
  if (value instanceof Uint8Array) return Uint8Array.from(value.subarray(0, maxLength));
  const isList = Array.isArray(value);
  if (!isList && value.constructor && value.constructor.name !== 'Object') return INVALID;
  const entries: [string | number, unknown][] = [];
  for (const [key, item] of isList ? value.entries() : Object.entries(value)) {
    const copy = copyOf(item, maxLength, depth + 1);
    if (copy === INVALID) return INVALID;
    if (isList || copy !== undefined) entries.push([key, copy]);
  }
  return isList ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** Returns a copy with its strings truncated, or `undefined` if OTLP cannot represent the value. */
export function toAttributeValue(
  key: string,
  value: unknown,
  maxLength: number,
): AttributeValue | undefined {
  if (!isKey(key)) return undefined;
  if (typeof value === 'string' && value.length <= maxLength) return value;
  const copy = copyOf(value, maxLength, 0);
  return copy === INVALID ? undefined : (copy as AttributeValue);
}

/** Returns how many attributes there are, or 0 unless all are primitives within the limits. */
export function countIfPlain(attributes: Attributes | undefined, limits: Limits): number {
  let count = 0;
  for (const key in attributes) {
    if (!Object.hasOwn(attributes, key)) continue;
    const value = attributes[key];
    const isPlain =
      typeof value === 'string'
        ? value.length <= limits.valueLength
        : typeof value === 'number' || typeof value === 'boolean';
    if (!isPlain || !isKey(key) || ++count > limits.attributes) return 0;
  }
  return count;
}

/** Copies the attributes of an event or a link within the limits, and counts those it drops. */
export function limitAttributes(
  given: unknown,
  maxCount: number,
  maxLength: number,
): { attributes: Attributes; droppedAttributesCount: number } {
  const attributes: Attributes = {};
  let count = 0;
  let droppedAttributesCount = 0;
  for (const [key, raw] of Object.entries(given ?? {})) {
    if (raw === undefined) continue;
    const value = toAttributeValue(key, raw, maxLength);
    if (value === undefined || count++ >= maxCount) droppedAttributesCount++;
    else attributes[key] = value;
  }
  return { attributes, droppedAttributesCount };
}
