// Takes the payloads out of an error's message and stack.

import { isInspectable, messageOf, readData, valuesOf } from '../../contract/inspect.js';
import { directCausesOf } from '../../shapes/causes.js';
import { echoesOf, withoutEcho } from './echoes.js';
import { type Clean, withoutDocuments, withoutKnownPhrases } from './phrases.js';
import { asClientError, type ClientError, isFault, STATEMENT_KEYS } from './properties.js';
import { maskStatement } from './statements.js';

/** Of the errors inside one, this many are asked what they may have lent to its message. */
const MAX_FAULTS = 20;
const MAX_STATEMENT = 2000;

/** The error and those that it wraps, under whatever key, alone or in a list or a record. */
function faultsIn(error: object): Set<object> {
  const faults = new Set([error]);
  for (const fault of faults) {
    const lists = [readData(fault, 'errors'), readData(fault, 'issues')].filter(isInspectable);
    for (const linked of [...directCausesOf(fault), ...[fault, ...lists].flatMap(valuesOf)]) {
      if (faults.size < MAX_FAULTS && isFault(linked)) faults.add(linked);
    }
  }
  return faults;
}

function stepsFor(fault: object, { shapes, kept }: ClientError): Clean[] {
  const shown = Object.entries(kept)
    .filter(([key]) => key !== 'message' && key !== 'stack')
    .flatMap(([, value]) => (isInspectable(value) && !isFault(value) ? valuesOf(value) : [value]))
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .map((value) => String(value).slice(0, MAX_STATEMENT))
    .join('\n');
  const statements = STATEMENT_KEYS.filter((key) => kept[key]).map((key) => readData(fault, key));
  const echoes = echoesOf(fault, (messageOf(fault) ?? '').slice(0, MAX_STATEMENT), shapes, shown);
  return [
    ...statements.map(
      (statement): Clean =>
        (text) =>
          text.replace(statement as string, maskStatement),
    ),
    ...shapes.flatMap((shape) => shape.clean ?? []),
    withoutDocuments,
    (text) => echoes.sort((a, b) => b.length - a.length).reduce(withoutEcho, text),
  ];
}

/** A wrapper's message often quotes its cause's, so the rules of all the errors inside apply to it. */
export function cleanerOf(error: object, known: ClientError | undefined): Clean {
  const steps = [...faultsIn(error)].flatMap((fault) => {
    const client = fault === error ? known : asClientError(fault);
    return client ? stepsFor(fault, client) : [];
  });
  if (steps.length === 0) return withoutKnownPhrases;
  return (text) => steps.reduce((rest, step) => step(rest), withoutKnownPhrases(text));
}
