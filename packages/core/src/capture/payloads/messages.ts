// Takes the payloads out of an error's message and stack.

import { isInspectable, messageOf, readData, valuesOf } from '../../contract/inspect.js';
import { directCausesOf } from '../../shapes/causes.js';
import { echoesOf, withoutEcho } from './echoes.js';
import { type Clean, OMITTED, withoutDocuments, withoutKnownPhrases } from './phrases.js';
import {
  asClientError,
  type ClientError,
  isErrorLike,
  MAX_STATEMENT,
  STATEMENT_KEYS,
} from './properties.js';
import { maskStatement } from './rules.js';

/** The most errors inside one whose payloads are looked for in its message. */
const MAX_ERRORS = 20;

/** The error and those that it wraps, under whatever key, alone or in a list or a record. */
function errorsIn(error: object): Set<object> {
  const found = new Set([error]);
  for (const each of found) {
    const lists = [readData(each, 'errors'), readData(each, 'issues')].filter(isInspectable);
    for (const linked of [...directCausesOf(each), ...[each, ...lists].flatMap(valuesOf)]) {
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
  const statements = STATEMENT_KEYS.filter((key) => kept[key] && kept[key] !== OMITTED).map((key) =>
    readData(error, key),
  );
  const echoes = echoesOf(error, (messageOf(error) ?? '').slice(0, MAX_STATEMENT), rules, shown);
  return [
    ...statements.map(
      (statement): Clean =>
        (text) =>
          text.replace(statement as string, maskStatement),
    ),
    ...rules.flatMap((rule) => rule.clean ?? []),
    withoutDocuments,
    (text) => echoes.sort((a, b) => b.length - a.length).reduce(withoutEcho, text),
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
