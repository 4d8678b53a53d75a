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
import { CapturedError, type Copier, MAX_MESSAGE } from './captured-error.js';
import { cleanerOf } from './payloads/messages.js';
import { type Clean, OMITTED, withoutKnownPhrases } from './payloads/phrases.js';
import { asClientError, type ClientError } from './payloads/properties.js';
import { copyStack } from './stack.js';

/** The messages that the runtimes and TypeScript put on an error which only groups others. */
const SAYS_NOTHING = /^(?:|All promises were rejected|An error was suppressed during disposal\.?)$/;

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

  /** `copier` is the capture that the error is a part of. */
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
    const causes = directCausesOf(this.shown);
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
    if (stack !== undefined) {
      const heading = { raw: this.#message, shown: message, type: this.#client && type };
      copy.stack = copyStack(stack, heading, copier, this.#clean);
    }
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
