// The copy of an error: its message, stack, causes and own properties, without payloads.

import {
  errorTypeOf,
  isError,
  isInspectable,
  isObject,
  messageOf,
  readData,
  readErrorField,
} from '../contract/inspect.js';
import { settings } from '../contract/settings.js';
import { causeKeysOf, directCausesOf } from '../shapes/causes.js';
import { cleanerOf } from './payloads/messages.js';
import { type Clean, OMITTED, withoutKnownPhrases } from './payloads/phrases.js';
import { asClientError, type ClientError } from './payloads/properties.js';

/** The copy of whatever was thrown, in the shape of the `err` field. */
export class CapturedError {
  [property: string]: unknown;
  declare message?: string;
  declare stack?: string;
  declare cause?: unknown;
  readonly type: string;
  /** Private, so that nothing which prints the copy can reach it. */
  readonly #original: unknown;

  constructor(original: unknown, type: string) {
    this.#original = original;
    this.type = type;
  }

  static originalOf(copy: object): unknown {
    return #original in copy ? copy.#original : undefined;
  }
}

/** The capture that an error is a part of, and whose limits it shares. */
interface Copier {
  takesStack(error: CapturedError): boolean;
  value(value: unknown): unknown;
  text(text: string, max: number, clean?: Clean): string;
  /** For text that is known to hold no secret. */
  cut(text: string, max: number): string;
  properties(source: object, copy: CapturedError, skip: readonly string[]): unknown;
}

/** The messages that the runtimes and TypeScript put on an error which only groups others. */
const SAYS_NOTHING = /^(?:|All promises were rejected|An error was suppressed during disposal\.?)$/;

const FRAME = '\n    at ';
const FRAMES = /((?:\n {4}at [^\n]*)+)/;
/** A path such as `auth.js:7:1` looks like a key and its value, yet only a URL can hold a secret. */
const PLAIN_FRAMES = /^(?:\n {4}at [^\n=]*)*$/;

const MAX_MESSAGE = 1000;
const MAX_FRAMES = 4000;
const MAX_NAME = 100;
/** These limit the causes that are quoted for an error with no message of its own. */
const MAX_NAMED_CAUSES = 3;
const MAX_NAMED_DEPTH = 3;

/** Applies the rules that hold for any text in any error. */
export function cleanText(text: string): string {
  return settings.errorPayloads ? text : withoutKnownPhrases(text);
}

/** Most errors have nothing but these, and need no rule to be tried. */
function isBare(error: object): boolean {
  return Object.getOwnPropertyNames(error).every((key) => key === 'stack' || key === 'message');
}

/** Reads an error, or any object inside one. */
export class ErrorCapture {
  /** The properties that may be shown: the error itself, unless it is a client's. */
  readonly shown: object;
  readonly #isBare: boolean;
  readonly #client: ClientError | undefined;
  readonly #message: string | undefined;
  #cleaner: Clean | undefined;

  constructor(
    readonly error: object,
    readonly copier: Copier,
  ) {
    this.#isBare = isBare(error);
    this.#message = messageOf(error);
    if (this.#isBare || settings.errorPayloads) this.#cleaner = cleanText;
    else this.#client = asClientError(error);
    this.shown = this.#client?.kept ?? error;
  }

  get #clean(): Clean {
    this.#cleaner ??= cleanerOf(this.error, this.#client);
    return this.#cleaner;
  }

  /** The message as it is shown. If it says nothing, the messages of the causes are added. */
  message(depth = 0): string | undefined {
    const own = this.#message && this.copier.text(this.#message, MAX_MESSAGE, this.#clean);
    if (own === OMITTED) return [...this.#classification(), own].join(' ');
    if (!SAYS_NOTHING.test(own ?? '') || depth === MAX_NAMED_DEPTH) return own;
    // The members of a group say more than its `cause`.
    const all = directCausesOf(this.shown);
    const causes = all.length > 1 && all[0] === readData(this.shown, 'cause') ? all.slice(1) : all;
    const named = causes.slice(0, MAX_NAMED_CAUSES).map((cause) => this.#nameOf(cause, depth + 1));
    if (causes.length > named.length) named.push('…');
    if (named.length === 0) return own;
    const lead = own ? `${own.replace(/\.$/, '')}: ` : '';
    return this.copier.cut(lead + named.join('; '), MAX_MESSAGE);
  }

  copy(): CapturedError {
    const error = this.error as Error;
    const { copier } = this;
    const type = errorTypeOf(error);
    const name = readErrorField(error, 'name');
    const message = this.message();
    const copy = new CapturedError(error, type);
    if (name && name !== type && name !== 'Error') copy.name = copier.text(name, MAX_NAME);
    if (message !== undefined) copy.message = message;
    const stack = copier.takesStack(copy) ? readErrorField(error, 'stack') : undefined;
    if (stack !== undefined) copy.stack = this.#stack(stack, copy);
    if (this.#isBare) return copy;
    // The chain comes before the other properties, which could use up the limits.
    const links = causeKeysOf(error);
    for (const key of links) {
      const linked = readData(this.shown, key);
      if (linked !== undefined) copy[key] = copier.value(linked);
    }
    copier.properties(this.shown, copy, ['type', 'name', 'message', 'stack', ...links]);
    const ownType = readData(this.shown, 'type');
    if (ownType !== undefined) copy.field_type = copier.value(ownType);
    return copy;
  }

  /** The heading and the frames are cut separately, so that a long message leaves the frames room. */
  #stack(stack: string, { type, message = '' }: CapturedError): string {
    const raw = this.#message;
    const quoted = raw ? stack.indexOf(`: ${raw}`) : -1;
    const quoteEnd = raw && quoted >= 0 ? quoted + 2 + raw.length : 0;
    const found = stack.indexOf(FRAME, quoteEnd);
    const framesAt = found < 0 ? stack.length : found;
    const frames = this.#frames(stack.slice(framesAt));
    const upTo = (end: number): string =>
      this.copier.text(stack.slice(0, end), MAX_MESSAGE, this.#clean);
    // The message may have changed since the stack was taken. A client's older one may hold a payload.
    const name = quoted >= 0 && quoteEnd === framesAt ? upTo(quoted) : this.#client && type;
    if (name === undefined) return upTo(framesAt) + frames;
    return `${name}: ${this.copier.cut(message, Infinity)}${frames}`;
  }

  #frames(frames: string): string {
    const part = frames.slice(0, MAX_FRAMES);
    if (PLAIN_FRAMES.test(part) && !part.includes('http'))
      return this.copier.cut(frames, MAX_FRAMES);
    // Some libraries append their causes' stacks. A rule may take all that follows its phrase, so
    // each message is cleaned by itself.
    const clean = (piece: string, i: number): string => (i % 2 === 0 ? this.#clean(piece) : piece);
    return this.copier.text(frames, MAX_FRAMES, (text) => text.split(FRAMES).map(clean).join(''));
  }

  /** The status and code, which stand for a message that was all the server's text. */
  #classification(): string[] {
    const read = (key: string): unknown => readData(this.shown, key);
    const status =
      read('status') ?? read('statusCode') ?? readData(Object(read('$metadata')), 'httpStatusCode');
    return [...new Set([status, read('code') ?? read('name')])]
      .filter((fact) => typeof fact === 'string' || typeof fact === 'number')
      .map((fact) => this.copier.text(String(fact), MAX_NAME));
  }

  #nameOf(cause: unknown, depth: number): string {
    if (!isObject(cause)) return this.copier.text(String(cause), MAX_MESSAGE, this.#clean);
    const message =
      isError(cause) && isInspectable(cause) && new ErrorCapture(cause, this.copier).message(depth);
    return message || errorTypeOf(cause);
  }
}
