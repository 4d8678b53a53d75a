// Takes the payloads out of an error's message and stack. A message often quotes its payload in words
// that no rule foresees, so the payload's own values, its echoes, are looked for too.

import { isInspectable, messageOf, readData, valuesOf } from '../../contract/inspect.js';
import { directCausesOf } from '../../shapes/causes.js';
import { type Clean, OMITTED, withoutDocuments, withoutKnownPhrases } from './phrases.js';
import {
  asClientError,
  type ClientError,
  carriersOf,
  isErrorLike,
  isPayloadKey,
  MAX_STATEMENT,
  STATEMENT_KEYS,
} from './properties.js';
import { maskStatement, type Rule } from './rules.js';

/** The most errors inside one whose payloads are looked for in its message. */
const MAX_ERRORS = 20;

/** The error and those that it wraps, under whatever key, alone or in a list or a record. */
function errorsIn(error: object): Set<object> {
  const found = new Set([error]);
  for (const each of found) {
    const lists = [readData(each, 'errors'), readData(each, 'issues')].filter(isInspectable);
    const held = [each, ...lists].flatMap((holder) => valuesOf(holder));
    for (const linked of [...directCausesOf(each), ...held]) {
      if (found.size < MAX_ERRORS && isErrorLike(linked)) found.add(linked);
    }
  }
  return found;
}

function stepsFor(error: object, { rules, kept }: ClientError): Clean[] {
  const shown = Object.entries(kept)
    .filter(([key]) => !['message', 'stack', 'omitted'].includes(key))
    .flatMap(([, value]) =>
      isInspectable(value) && !isErrorLike(value) ? valuesOf(value) : [value],
    )
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .map((value) => String(value).slice(0, MAX_STATEMENT))
    .join('\n');
  const statements = STATEMENT_KEYS.filter((key) => kept[key] && kept[key] !== OMITTED);
  const maskStatements: Clean = (text) =>
    statements.reduce(
      (rest, key) => rest.replace(readData(error, key) as string, maskStatement),
      text,
    );
  const echoes = echoesOf(error, rules, shown).sort((a, b) => b.length - a.length);
  return [
    maskStatements,
    ...rules.flatMap((rule) => rule.clean ?? []),
    withoutDocuments,
    (text) => echoes.reduce(withoutEcho, text),
  ];
}

/** A wrapper's message often quotes its cause's, so the rules of all the errors inside apply to it. */
export function cleanerOf(error: object, known: ClientError | undefined): Clean {
  const steps = [...errorsIn(error)].flatMap((each) => {
    const client = each === error ? known : asClientError(each);
    return client ? stepsFor(each, client) : [];
  });
  if (steps.length === 0) return withoutKnownPhrases;
  return (text) => steps.reduce((rest, step) => step(rest), withoutKnownPhrases(text));
}

/** Shorter values are everywhere by chance. */
const MIN_LENGTH = 3;
/** A client may have cut a value. This much of its beginning counts as the value. */
const SURE_LENGTH = 24;
/** The most values that are taken from one payload. */
const MAX_VALUES = 100;
const MAX_PAYLOADS = 20;
const MAX_SEARCHED = 10_000;

/** These repeat the message, or hold words such as the host that it may well have too. */
const NO_ECHO = /message$|errmsg|writeErrors|headers?$/i;
/** In the body of an error, these classify it. */
const CLASSIFYING = ['type', 'code', 'status', 'statusCode'];

function leavesOf(payload: unknown): string[] {
  const values = [payload];
  for (const value of values) {
    if (!isInspectable(value) || ArrayBuffer.isView(value) || isErrorLike(value)) continue;
    const classes = CLASSIFYING.map((key) => Object.getOwnPropertyDescriptor(value, key)?.value);
    const inner = valuesOf(value).filter((item) => !classes.includes(item));
    values.push(...inner.slice(0, Math.max(0, MAX_VALUES - values.length)));
  }
  return values
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .map((value) => String(value).slice(0, MAX_SEARCHED).trim());
}

/** The values in the payloads of a client's error, but for those that are shown anyway. */
function echoesOf(error: object, rules: readonly Rule[], shown: string): string[] {
  const message = (messageOf(error) ?? '').slice(0, MAX_STATEMENT);
  const holders = [error, ...carriersOf(error), readData(error, 'command')].filter(isInspectable);
  const payloads = holders.flatMap((holder) =>
    Object.getOwnPropertyNames(holder)
      .slice(0, MAX_VALUES)
      .filter((key) => isPayloadKey(key, rules) && !NO_ECHO.test(key))
      .map((key) => Object.getOwnPropertyDescriptor(holder, key)?.value)
      .filter((payload) => payload && !holders.includes(payload as object)),
  );
  const leaves = payloads.slice(0, MAX_PAYLOADS).flatMap(leavesOf);
  if (leaves.some((leaf) => leaf.includes(message))) leaves.push(message);
  leaves.push(...rules.flatMap((rule) => rule.serversText?.exec(message)?.[0] ?? []));
  return leaves.filter((leaf) => leaf.length >= MIN_LENGTH && !shown.includes(leaf));
}

function isInsideWord(text: string, at: number): boolean {
  return at > 0 && /^\w\w$/.test(text.slice(at - 1, at + 1));
}

function withoutEcho(text: string, echo: string): string {
  const beginning = echo.slice(0, MIN_LENGTH);
  let clean = '';
  let copied = 0;
  const next = (from: number): number => text.indexOf(beginning, Math.max(copied, from));
  for (let at = next(0); at >= 0; at = next(at + 1)) {
    let length = 0;
    while (length < echo.length && text[at + length] === echo[length]) length++;
    const end = at + length;
    const isWhole = length === echo.length ? !isInsideWord(text, end) : end === text.length;
    if (length < SURE_LENGTH && (!isWhole || isInsideWord(text, at))) continue;
    clean += text.slice(copied, at) + OMITTED;
    copied = end;
  }
  return clean + text.slice(copied);
}
