// The properties of a client's error, less its payloads.
import { isError, isInspectable, isObject, readData, valuesOf } from '../../contract/inspect.js';
import { outlineOf } from '../../shapes/responses.js';
import { summarize } from '../built-ins.js';
import { memoize } from '../memoize.js';
import { wordsOf } from '../secret-keys.js';
import { programOf } from './phrases.js';
import { CARRIERS, FACTS, HARMLESS_OBJECTS, PAYLOAD_KEY, type Shape, shapesOf } from './shapes.js';
import { maskStatement } from './statements.js';

type Properties = Record<string, unknown>;

export interface ClientError {
  readonly shapes: readonly Shape[];
  /** The properties that may be shown. */
  readonly kept: Properties;
}

export const STATEMENT_KEYS = ['sql', 'query', 'statement', 'internalQuery'];
const COMMAND_KEYS = ['command', 'cmd', 'escapedCommand'];
/** Taken although they are not enumerable. */
const HIDDEN_KEYS = ['cause', 'errors', 'query'];
/** A little more than a capture shows of them, so that it still marks the cut. */
const MAX_STATEMENT = 2000;
const MAX_KEYS = 100;
const MAX_CARRIERS = 20;

const readKey = memoize((key) => {
  const words = wordsOf(key);
  return { words, isPayload: PAYLOAD_KEY.test(words) };
});

export function isPayloadKey(key: string, shapes: readonly Shape[]): boolean {
  if (key === 'message' || FACTS.includes(key)) return false;
  const { words, isPayload } = readKey(key.slice(-100));
  return isPayload || shapes.some((shape) => shape.payloadKey?.test(words));
}

/** An error, or a record that stands for one, to which the rules will be applied in turn. */
export function isFault(value: unknown): value is object {
  if (!isInspectable(value)) return false;
  if (isError(value)) return true;
  const isIssue = Object.hasOwn(value, 'validatorKey') || Object.hasOwn(value, 'received');
  return isIssue && shapesOf(value).length > 0;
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
function partOf(key: string, value: unknown, shapes: readonly Shape[]): unknown {
  if (isFault(value) || HARMLESS_OBJECTS.includes(key)) return value;
  if (typeof value === 'string') {
    if (COMMAND_KEYS.includes(key)) return programOf(value);
    if (STATEMENT_KEYS.includes(key) && shapes.some((shape) => shape.hasStatements)) {
      return maskStatement(value.slice(0, MAX_STATEMENT));
    }
  }
  if (key === 'url') return factOf(key, value);
  if (!isObject(value)) return isPayloadKey(key, shapes) ? undefined : value;
  // Any other object may be a payload under a name that we do not know.
  if (!isInspectable(value)) return undefined;
  if (key === 'command') return { name: factOf('name', readData(value, 'name')) };
  if (CARRIERS.includes(key)) return factsOf(value);
  if (!Array.isArray(value)) return undefined;
  // valibot's steps each hold their part of the input.
  if (key === 'path')
    return valuesOf(value).map((step) => factOf('key', readData(Object(step), 'key') ?? step));
  const faults = valuesOf(value).filter(isFault);
  return faults.length > 0 ? faults : undefined;
}

function withoutPayloads(value: object, shapes: readonly Shape[]): Properties {
  const kept: Properties = Object.create(null);
  for (const key of [...Object.keys(value).slice(0, MAX_KEYS), ...HIDDEN_KEYS]) {
    kept[key] = partOf(key, Object.getOwnPropertyDescriptor(value, key)?.value, shapes);
  }
  // Each client keeps these somewhere else, and often not in an enumerable property.
  const all = carriersOf(value).map((carrier) => factsOf(carrier) ?? {});
  const first = (key: string): unknown => all.find((facts) => facts[key])?.[key];
  kept.method ??= first('method');
  kept.url ??= first('url') ?? first('path');
  kept.status ??= kept.statusCode ? undefined : (first('status') ?? first('statusCode'));
  return kept;
}

/** `value` may also be a plain record, such as a response that an application's error holds. */
export function asClientError(value: object): ClientError | undefined {
  const shapes = shapesOf(value);
  return shapes.length > 0 ? { shapes, kept: withoutPayloads(value, shapes) } : undefined;
}
