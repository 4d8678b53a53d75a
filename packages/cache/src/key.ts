// Turns arguments into a Map key. Each part of the text is length-prefixed or terminated, so two
// different argument lists never have the same key.
import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { bytesOf, dataOf, hasNoProperties, readView, sorted } from './key-fields.js';
import { identityOf, instanceKey } from './key-instance.js';
import { libraryValue } from './key-values.js';

export type Key = string | number;

/** V8 hashes a string of more than 16,383 characters by its length alone, which makes a Map slow. */
export const MAX_KEY_LENGTH = 16_000;
export const MAX_KEY_DEPTH = 32;

/** Starts every encoded key. A lone string is its own key unless it starts with this too. */
const MARK = '\0';

const BINARY: ReadonlySet<object> = new Set(
  [
    ...[Buffer, Uint8Array, Uint8ClampedArray, Int8Array, Uint16Array, Int16Array],
    ...[Uint32Array, Int32Array, Float32Array, Float64Array, BigUint64Array, BigInt64Array],
  ].map((type) => type.prototype),
);

/** Returns the key of an argument list, or `undefined` if it is too long or too deep. */
export function keyOf(values: readonly unknown[]): Key | undefined {
  if (values.length === 1) {
    const value = values[0];
    // A Map treats -0 as 0.
    if (typeof value === 'number' && !Object.is(value, -0)) return value;
    if (typeof value === 'string' && value.length <= MAX_KEY_LENGTH && value[0] !== MARK) {
      return value;
    }
  }
  const writer = new KeyWriter();
  return values.every((value) => writer.value(value)) ? writer.text : undefined;
}

/** Each method returns whether the key is still within the limits. */
class KeyWriter {
  text = MARK;
  readonly #ancestors: object[] = [];

  value(value: unknown): boolean {
    switch (typeof value) {
      case 'string':
        return this.#string('s', value);
      case 'number':
        return this.#add(Object.is(value, -0) ? 'n-0;' : `n${value};`);
      case 'bigint':
        return this.#add(`b${value.toString(16)};`);
      case 'boolean':
        return this.#add(value ? 't' : 'f');
      case 'undefined':
        return this.#add('u');
      case 'symbol': {
        // A registered symbol cannot be held weakly, and its name is its identity.
        const name = Symbol.keyFor(value);
        return name === undefined ? this.#identity(value) : this.#string('y', name);
      }
      case 'function':
        return this.#identity(value);
      default:
        return value === null ? this.#add('l') : this.#object(value as object);
    }
  }

  #add(part: string): boolean {
    this.text += part;
    return this.text.length <= MAX_KEY_LENGTH;
  }

  #string(tag: string, text: string): boolean {
    return text.length <= MAX_KEY_LENGTH && this.#add(`${tag}${text.length}:${text}`);
  }

  #identity(value: WeakKey): boolean {
    return this.#add(`#${identityOf(value)};`);
  }

  #instance(value: object): boolean {
    const key = instanceKey(value, MAX_KEY_LENGTH);
    return key !== undefined && this.#string('I', key);
  }

  #object(value: object): boolean {
    if (types.isProxy(value)) return this.#identity(value);
    const cycle = this.#ancestors.indexOf(value);
    if (cycle >= 0) return this.#add(`^${cycle};`);
    if (this.#ancestors.push(value) > MAX_KEY_DEPTH) return false;
    const fits = this.#contents(value) ?? this.#instance(value);
    this.#ancestors.pop();
    return fits;
  }

  /** Writes nothing and returns `undefined` if the object may have hidden state. */
  #contents(value: object): boolean | undefined {
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Array.prototype && Array.isArray(value)) return this.#array(value);
    if (Array.isArray(value)) return undefined;
    if (prototype === Object.prototype) return this.#record('{', value);
    if (prototype === null) {
      const isOpaque = types.isExternal(value) || types.isModuleNamespaceObject(value);
      return isOpaque ? undefined : this.#record('(', value);
    }
    if (BINARY.has(prototype) && types.isTypedArray(value)) return this.#bytes(prototype, value);
    if (prototype === Map.prototype && types.isMap(value) && hasNoProperties(value)) {
      return this.#list('M', Map.prototype.entries.call(value));
    }
    if (prototype === Set.prototype && types.isSet(value) && hasNoProperties(value)) {
      return this.#list('S', Set.prototype.values.call(value));
    }
    if (prototype === Date.prototype && types.isDate(value) && hasNoProperties(value)) {
      return this.#add(`D${value.getTime()};`);
    }
    if (prototype === URL.prototype) return this.#printed('U', value);
    if (prototype === URLSearchParams.prototype) return this.#printed('Q', value);
    const state = libraryValue(value, prototype);
    return state && this.#list('V', state);
  }

  #list(tag: string, items: Iterable<unknown>): boolean {
    if (!this.#add(tag)) return false;
    for (const item of items) if (!this.value(item)) return false;
    return this.#add(']');
  }

  #array(array: unknown[]): boolean | undefined {
    if (array.length > MAX_KEY_LENGTH) return false;
    const keys = Reflect.ownKeys(array);
    // Indexes come before `length` and other keys after it, so this rules out holes and extras.
    const isDense = keys.length === array.length + 1 && keys.pop() === 'length';
    const items = isDense ? dataOf(array, keys) : undefined;
    return items && this.#list('[', items);
  }

  #record(tag: string, record: object): boolean | undefined {
    const keys = Reflect.ownKeys(record);
    if (keys.length > MAX_KEY_LENGTH) return false;
    const values = dataOf(record, sorted(keys));
    if (!values) return undefined;
    this.#add(tag);
    for (let i = 0; i < keys.length; i++) {
      if (!this.value(keys[i]) || !this.value(values[i])) return false;
    }
    return this.#add('}');
  }

  #bytes(prototype: object, view: object): boolean | undefined {
    if (readView(view, 'byteLength') > MAX_KEY_LENGTH) return false;
    if (Reflect.ownKeys(view).length !== readView(view, 'length')) return undefined;
    return this.#string(`B${identityOf(prototype)},`, bytesOf(view));
  }

  #printed(tag: string, value: object): boolean | undefined {
    try {
      return hasNoProperties(value) ? this.#string(tag, value.toString()) : undefined;
    } catch {
      // The object inherits from the class, but was not constructed by it.
      return undefined;
    }
  }
}
