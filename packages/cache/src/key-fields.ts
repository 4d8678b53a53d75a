// Reads what an object holds, and runs none of its code.
import { Buffer } from 'node:buffer';
import { types } from 'node:util';

export type Name = string | symbol;

const TYPED_ARRAY: object = Object.getPrototypeOf(Uint8Array.prototype);

function byName(a: Name, b: Name): number {
  return String(a) < String(b) ? -1 : 1;
}

/** Sorts in place. For the few keys of most objects, an insertion sort is faster than `sort`. */
export function sorted(keys: Name[]): Name[] {
  if (keys.length > 16) return keys.sort(byName);
  for (let i = 1; i < keys.length; i++) {
    const key = keys[i] as Name;
    let at = i;
    for (; at > 0 && byName(key, keys[at - 1] as Name) < 0; at--) keys[at] = keys[at - 1] as Name;
    keys[at] = key;
  }
  return keys;
}

export function hasNoProperties(value: object): boolean {
  return Reflect.ownKeys(value).length === 0;
}

/** Returns the values of these properties, unless one is an accessor or is not enumerable. */
export function dataOf(holder: object, keys: readonly PropertyKey[]): unknown[] | undefined {
  const values: unknown[] = [];
  for (const key of keys) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key);
    if (!descriptor?.enumerable || !('value' in descriptor)) return undefined;
    values.push(descriptor.value);
  }
  return values;
}

/** Reads a property of a typed array or a DataView through the built-in getter. */
export function readView<K extends keyof Uint8Array>(view: object, key: K): Uint8Array[K] {
  return Reflect.get(types.isDataView(view) ? DataView.prototype : TYPED_ARRAY, key, view);
}

/** Returns a view's bytes as text. An empty view's buffer may be detached, so it is not read. */
export function bytesOf(view: object): string {
  const size = readView(view, 'byteLength');
  if (size === 0) return '';
  return Buffer.from(readView(view, 'buffer'), readView(view, 'byteOffset'), size).toString(
    'latin1',
  );
}
