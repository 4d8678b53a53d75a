import { types } from 'node:util';
import {
  classNameOf,
  errorTypeOf,
  isError,
  isInspectable,
  isObject,
  readData,
} from '../contract/inspect.js';
import { outlineOf } from '../shapes/responses.js';
import { entriesOf, sizeOf, summarize } from './built-ins.js';
import { CapturedError, cleanText, ErrorCapture } from './error-capture.js';
import type { Clean } from './payloads/phrases.js';
import { redactSecrets } from './secret-text.js';
import { defaultSecrets, isSecretPair, itemsOf, REDACTED, type Secrets } from './secrets.js';
import { hasToJson, toJsonOf } from './to-json.js';

const MAX_DEPTH = 8;
const MAX_ITEMS = 50;
const MAX_STRING = 1000;
const MAX_KEY = 100;
/** These two limit one whole capture. */
const MAX_VALUES = 500;
const MAX_CHARACTERS = 32_000;

const UNREADABLE = '[Unreadable]';
const HUGE_BIGINT = 10n ** 100n;

type Copy = Record<string, unknown>;

/** Says from an error's type and message whether to format its stack, which is most of the cost. */
type StackRule = (error: CapturedError) => boolean;

/** One bounded, redacted copy, made of nothing but what JSON can hold. */
export class Capture {
  #values = MAX_VALUES;
  #characters = MAX_CHARACTERS;
  /** The objects being copied, outermost first. */
  readonly #path: object[] = [];
  /** Errors are logged without the user's asking, so the payloads in them are left out. */
  #isInError = false;
  #takesStacks: boolean | StackRule = true;

  constructor(readonly secrets: Secrets) {}

  value(value: unknown): unknown {
    this.#values--;
    switch (typeof value) {
      case 'string':
        return this.text(value);
      case 'number':
        return Number.isFinite(value) ? value : String(value);
      case 'boolean':
        return value;
      case 'undefined':
        return '[undefined]';
      case 'bigint':
        return value < HUGE_BIGINT && value > -HUGE_BIGINT ? `${value}n` : '[BigInt]';
      case 'symbol':
        return this.text(value.toString());
      default:
        return value === null ? null : this.#reference(value as object);
    }
  }

  /** The text is cut before it is searched, which bounds the time. */
  text(text: string, max = MAX_STRING, clean?: Clean): string {
    return this.cut(text, max, (part, wasCut) => {
      const plain = clean ? clean(part) : this.#isInError ? cleanText(part) : part;
      return redactSecrets(plain, this.secrets, wasCut);
    });
  }

  cut(text: string, max: number, edit?: (part: string, wasCut: boolean) => string): string {
    const room = Math.max(0, Math.min(max, this.#characters));
    this.#characters -= Math.min(room, text.length);
    if (text.length <= room) return edit?.(text, false) ?? text;
    const part = text.slice(0, room);
    return `${edit?.(part, true) ?? part}…[${text.length - room} more characters]`;
  }

  /** Whatever was thrown, in the shape of the `err` field. */
  thrown(error: unknown, takesStacks: boolean | StackRule = true): CapturedError {
    if (!isObject(error)) return this.headline(error);
    this.#takesStacks = takesStacks;
    const copy = this.#inError(() => this.value(error));
    if (copy instanceof CapturedError) return copy;
    return Object.assign(this.headline(error), { value: copy });
  }

  /** The type, message and code of whatever was thrown, without the cost of formatting a stack. */
  headline(error: unknown): CapturedError {
    const copy = new CapturedError(error, errorTypeOf(error));
    if (!isObject(error)) copy.message = this.text(String(error), MAX_STRING, cleanText);
    if (!isInspectable(error)) return copy;
    try {
      const message = new ErrorCapture(error, this).message();
      if (message !== undefined) copy.message = message;
    } catch {
      copy.message = UNREADABLE;
    }
    const code = readData(error, 'code');
    if (code !== undefined) this.#inError(() => this.#put(copy, 'code', code));
    return copy;
  }

  /** The answer for the outermost error also holds for those inside it. */
  takesStack(error: CapturedError): boolean {
    if (typeof this.#takesStacks === 'function') this.#takesStacks = this.#takesStacks(error);
    return this.#takesStacks;
  }

  /** An object's own enumerable properties, added to `copy`. */
  properties(source: object, copy: Copy = {}, skip?: readonly string[]): Copy {
    const keys = Object.keys(source);
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i] as string;
      if (skip?.includes(key)) continue;
      if (this.#isFull(i)) return Object.assign(copy, { '…': `[${keys.length - i} more]` });
      const descriptor = Object.getOwnPropertyDescriptor(source, key) ?? {};
      if (descriptor.get) this.#put(copy, key, '[Getter]');
      else if (key === 'value' && isSecretPair(source, this.secrets))
        this.#put(copy, key, REDACTED);
      else if (descriptor.value !== undefined) this.#put(copy, key, descriptor.value);
    }
    return copy;
  }

  #inError<T>(copy: () => T): T {
    const was = this.#isInError;
    this.#isInError = true;
    try {
      return copy();
    } finally {
      this.#isInError = was;
    }
  }

  #reference(value: object): unknown {
    if (types.isProxy(value)) return '[Proxy]';
    if (typeof value === 'function') return '[Function]';
    if (this.#path.includes(value)) return '[Circular]';
    this.#path.push(value);
    try {
      return this.#object(value, true);
    } catch {
      // Such as an object that has a built-in's prototype but not its internal slots. A `toJSON` that
      // throws ends here too, as the fields that it would have hidden must stay hidden.
      return UNREADABLE;
    } finally {
      this.#path.pop();
    }
  }

  #object(value: object, mayConvert: boolean): unknown {
    const tooDeep = this.#path.length > MAX_DEPTH;
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === Array.prototype) {
      if (tooDeep) return Array.isArray(value) ? '[Array]' : '[Object]';
      return this.#clientPart(value) ?? this.#contents(value, undefined);
    }
    if (!tooDeep && isError(value)) {
      return this.#inError(() => new ErrorCapture(value, this).copy());
    }
    const type = classNameOf(value);
    const summary = summarize(value, type);
    if (summary !== undefined) return this.text(summary);
    if (tooDeep) return `[${type ?? 'Object'}]`;
    const outline = outlineOf(value);
    if (outline) return this.properties(outline);
    const part = this.#clientPart(value);
    if (part || !mayConvert || !hasToJson(value)) return part ?? this.#contents(value, type);
    // As in JSON.stringify, what `toJSON` returns stands in the value's place and is not asked again.
    const json = toJsonOf(value);
    return isInspectable(json) ? this.#object(json, false) : this.value(json);
  }

  /** An error may hold a client's response or the like, to which the rules for errors apply. */
  #clientPart(value: object): Copy | undefined {
    if (!this.#isInError || Array.isArray(value)) return undefined;
    const part = new ErrorCapture(value, this);
    if (part.shown === value) return undefined;
    const message = part.message();
    return this.properties(part.shown, message ? { message } : {}, ['message']);
  }

  #contents(value: object, type: string | undefined): unknown {
    if (Array.isArray(value))
      return this.#items(itemsOf(value, MAX_ITEMS, this.secrets), value.length);
    if (types.isSet(value)) {
      return this.#items(Set.prototype.values.call(value), sizeOf(value) ?? 0);
    }
    const entries = entriesOf(value, type);
    return entries ? this.#entries(entries, sizeOf(value)) : this.properties(value);
  }

  #items(items: Iterable<unknown>, size: number): unknown[] {
    const copy: unknown[] = [];
    for (const item of items) {
      if (this.#isFull(copy.length)) break;
      copy.push(this.value(item));
    }
    if (copy.length < size) copy.push(`…[${size - copy.length} more]`);
    return copy;
  }

  #entries(entries: Iterable<[unknown, unknown]>, size: number | undefined): Copy {
    const copy: Copy = {};
    let count = 0;
    for (const [key, value] of entries) {
      if (this.#isFull(count)) {
        return Object.assign(copy, { '…': size ? `[${size - count} more]` : '[more]' });
      }
      this.#put(copy, isObject(key) ? `[key ${count}]` : String(key), value);
      count++;
    }
    return copy;
  }

  #isFull(count: number): boolean {
    return count >= MAX_ITEMS || this.#values <= 0 || this.#characters <= 0;
  }

  #put(copy: Copy, key: string, source: unknown): void {
    const name = this.text(key, MAX_KEY, String);
    const value = this.value(this.secrets.hides(key, source) ? REDACTED : source);
    // Assigning to `__proto__` would set the prototype.
    if (name !== '__proto__') copy[name] = value;
    else Object.defineProperty(copy, name, { value, enumerable: true, configurable: true });
  }
}

const MAX_TEXT = 8000;

/**
 * Treats text as callwrap treats an error's message: secrets are redacted, and URL queries and the
 * payloads that known messages quote are left out. It is cut at 8,000 characters.
 */
export function redactText(text: string): string {
  return new Capture(defaultSecrets).text(text, MAX_TEXT, cleanText);
}
