// The key of an object that may have hidden state, such as private fields. It is the object's
// identity and a shallow copy of its fields, so that the key changes when the object is mutated.
import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { isObject } from '@callwrap/core/internal';
import { bytesOf, type Name, readView, sorted } from './key-fields.js';

/** A longer copy is replaced by its digest, so that a long text in a field still fits in a key. */
const MAX_COPY_LENGTH = 128;

/** Where Mongoose and Sequelize keep a row's columns. */
const COLUMNS = new Set<Name>(['_doc', 'dataValues']);

const identities = new WeakMap<WeakKey, number>();
let lastIdentity = 0;

/** Returns a number that is unique to the value. It does not keep the value alive. */
export function identityOf(value: WeakKey): number {
  let identity = identities.get(value);
  if (identity === undefined) {
    identity = ++lastIdentity;
    identities.set(value, identity);
  }
  return identity;
}

function fieldText(value: unknown): string {
  if (types.isDate(value)) return `D${Date.prototype.getTime.call(value)};`;
  const isUnique = typeof value === 'symbol' ? Symbol.keyFor(value) === undefined : isObject(value);
  if (isUnique) return `#${identityOf(value as WeakKey)};`;
  const text = Object.is(value, -0) ? '-0' : String(value);
  return `${typeof value}${text.length}:${text}`;
}

/** A getter is keyed by its identity, and is not run. */
function propertiesText(holder: object, isRow: boolean): string {
  let text = '';
  for (const name of sorted(Reflect.ownKeys(holder))) {
    const { get, value } = Object.getOwnPropertyDescriptor(holder, name) ?? {};
    text += fieldText(name) + fieldText(get ?? value);
    if (!isRow && COLUMNS.has(name) && isObject(value) && !types.isProxy(value))
      text += `{${propertiesText(value, true)}}`;
  }
  return text;
}

/** What a built-in object, or one of a class that extends it, holds outside its properties. */
function contentsOf(value: object): unknown[] {
  if (types.isDate(value)) return [value];
  if (types.isMap(value)) return [...Map.prototype.entries.call(value)].flat();
  if (types.isSet(value)) return [...Set.prototype.values.call(value)];
  if (types.isAnyArrayBuffer(value)) return [Buffer.from(value).toString('latin1')];
  return types.isDataView(value) ? [bytesOf(value)] : [];
}

/** The number of a collection's items, found without listing them. */
function sizeOf(value: object): number {
  if (Array.isArray(value)) return value.length;
  if (types.isTypedArray(value)) return readView(value, 'length');
  if (types.isDataView(value)) return readView(value, 'byteLength');
  if (types.isMap(value)) return Reflect.get(Map.prototype, 'size', value);
  if (types.isSet(value)) return Reflect.get(Set.prototype, 'size', value);
  return types.isAnyArrayBuffer(value) ? new Uint8Array(value).length : 0;
}

function copyOf(value: object): string {
  const copy = `${propertiesText(value, false)}|${contentsOf(value).map(fieldText).join('')}`;
  if (copy.length <= MAX_COPY_LENGTH) return copy;
  // node:crypto is loaded late, since it takes milliseconds and most applications never need it.
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  return hash.update(copy, 'utf16le').digest('base64');
}

/** Returns `undefined` for a collection of more than `maxItems`. */
export function instanceKey(value: object, maxItems: number): string | undefined {
  const identity = `${identityOf(value)};`;
  // A signal's fields change when others listen to it, which says nothing about the call.
  if (Object.getPrototypeOf(value) === AbortSignal.prototype) return identity;
  try {
    return sizeOf(value) > maxItems ? undefined : identity + copyOf(value);
  } catch {
    // It is a detached buffer, or a module that has not finished loading.
    return identity;
  }
}
