// The properties of a client's error, with a mark in the place of each payload.

import {
  classNameOf,
  findDescriptor,
  isError,
  isInspectable,
  isObject,
  readData,
  valuesOf,
} from '../../contract/inspect.js';
import { CARRIERS, clientsOf } from '../../shapes/client-errors.js';
import { outlineOf } from '../../shapes/responses.js';
import { summarize } from '../built-ins.js';
import { memoize, wordsOf } from '../secrets.js';
import { OMITTED, programOf } from './phrases.js';
import { maskStatement, PAYLOAD_KEY, RULES, type Rule } from './rules.js';

type Properties = Record<string, unknown>;

export interface ClientError {
  readonly rules: readonly Rule[];
  /** The properties that may be shown. */
  readonly kept: Properties;
}

export const STATEMENT_KEYS = ['sql', 'query', 'statement', 'internalQuery'];
/** All that is kept of a request or a response. */
const FACTS = ['method', 'baseURL', 'url', 'path', 'status', 'statusCode', 'statusText'];
/** What a request or a response loses. The error's `omitted` lists those that were there. */
const CONTENTS = ['headers', 'body', 'data', 'text', 'json', 'params', 'query', 'variables'];
/** The objects in a client's error that are known to hold no payload. */
const HARMLESS_OBJECTS = ['$metadata', 'keyPattern', 'timings'];
const COMMAND_KEYS = ['command', 'cmd', 'escapedCommand'];
/** Taken although they are not enumerable. */
const HIDDEN_KEYS = ['cause', 'errors', 'query'];
/** A little more than a capture shows of them, so that it still marks the cut. */
export const MAX_STATEMENT = 2000;
const MAX_KEYS = 100;
const MAX_CARRIERS = 20;

const readKey = memoize((key) => {
  const words = wordsOf(key);
  return { words, isPayload: PAYLOAD_KEY.test(words) };
});

export function isPayloadKey(key: string, rules: readonly Rule[]): boolean {
  if (key === 'message' || FACTS.includes(key)) return false;
  const { words, isPayload } = readKey(key.slice(-100));
  return isPayload || rules.some((rule) => rule.payloadKey?.test(words));
}

/** An error, or a record that stands for one, to which the rules will be applied in turn. */
export function isErrorLike(value: unknown): value is object {
  if (!isInspectable(value)) return false;
  if (isError(value)) return true;
  const isIssue = Object.hasOwn(value, 'validatorKey') || Object.hasOwn(value, 'received');
  return isIssue && clientsOf(value).length > 0;
}

/** The requests and responses in `value`, and those in them, nearest first. */
export function carriersOf(value: object): object[] {
  const found = new Set([value]);
  for (const holder of found) {
    for (const key of CARRIERS) {
      const carrier = readData(holder, key);
      if (isInspectable(carrier) && found.size <= MAX_CARRIERS) found.add(carrier);
    }
  }
  return [...found].slice(1);
}

function factOf(key: string, value: unknown): unknown {
  const fact = isInspectable(value) ? summarize(value, undefined) : value;
  if (typeof fact !== 'string') return typeof fact === 'number' ? fact : undefined;
  // A query that is not yet encoded may have spaces in it, so it is cut here and not as text.
  return /url|path/i.test(key) ? fact.slice(0, MAX_STATEMENT).replace(/[?#].*/s, '') : fact;
}

function factsOf(carrier: object): Properties | undefined {
  const source = outlineOf(carrier) ?? carrier;
  const facts: Properties = source === carrier ? {} : { type: readData(source, 'type') };
  for (const key of FACTS) {
    const fact = factOf(key, readData(source, key));
    if (fact) facts[key] = fact;
  }
  return Object.keys(facts).length > 0 ? facts : undefined;
}

/** What may be shown of one property; `undefined` if nothing. */
function partOf(key: string, value: unknown, rules: readonly Rule[]): unknown {
  if (isErrorLike(value) || HARMLESS_OBJECTS.includes(key)) return value;
  if (typeof value === 'string') {
    if (COMMAND_KEYS.includes(key))
      return programOf(value)?.concat(/\s/.test(value) ? ` ${OMITTED}` : '');
    if (STATEMENT_KEYS.includes(key) && rules.some((rule) => rule.hasStatements)) {
      return maskStatement(value.slice(0, MAX_STATEMENT));
    }
  }
  if (key === 'url') return factOf(key, value);
  if (!isObject(value)) return isPayloadKey(key, rules) ? undefined : value;
  // Any other object may be a payload under a name that we do not know.
  if (!isInspectable(value)) return undefined;
  if (key === 'command') return { name: factOf('name', readData(value, 'name')), args: OMITTED };
  if (CARRIERS.includes(key)) return factsOf(value);
  if (!Array.isArray(value)) return undefined;
  // valibot's steps each hold their part of the input.
  if (key === 'path')
    return valuesOf(value).map((step) => factOf('key', readData(Object(step), 'key') ?? step));
  const found = valuesOf(value).filter(isErrorLike);
  return found.length > 0 ? found : undefined;
}

/** Such a value is no payload, so it goes without a mark. */
function holdsNothing(value: unknown): boolean {
  if (!isInspectable(value)) return !value || value === true || typeof value === 'function';
  return (Array.isArray(value) || !classNameOf(value)) && valuesOf(value).length === 0;
}

function isContent(descriptor: PropertyDescriptor | undefined): boolean {
  return descriptor !== undefined && typeof descriptor.value !== 'function';
}

function withoutPayloads(value: object, rules: readonly Rule[]): Properties {
  const kept: Properties = Object.create(null);
  for (const key of [...Object.keys(value).slice(0, MAX_KEYS), ...HIDDEN_KEYS]) {
    const held: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
    const part = partOf(key, held, rules);
    kept[key] = part !== undefined || holdsNothing(held) ? part : OMITTED;
  }
  // Each client keeps these somewhere else, and often not in an enumerable property.
  const all = carriersOf(value).map((carrier) => factsOf(carrier) ?? {});
  const first = (key: string): unknown => all.find((facts) => facts[key])?.[key];
  kept.method ??= first('method');
  kept.url ??= first('url') ?? first('path');
  kept.status ??= kept.statusCode ? undefined : (first('status') ?? first('statusCode'));
  const omitted = CARRIERS.filter((key) => isObject(kept[key])).flatMap((key) => {
    const carrier = Object(readData(value, key));
    return CONTENTS.filter((part) => isContent(findDescriptor(carrier, part))).map(
      (part) => `${key}.${part}`,
    );
  });
  if (omitted.length > 0) kept.omitted ??= omitted;
  return kept;
}

/** `value` may also be a plain record, such as a response that an application's error holds. */
export function asClientError(value: object): ClientError | undefined {
  const rules = clientsOf(value).map((client) => RULES[client] ?? {});
  return rules.length > 0 ? { rules, kept: withoutPayloads(value, rules) } : undefined;
}
