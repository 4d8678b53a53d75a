// What may become an attribute of the duration metric. One bad label name fails a whole scrape.
import { describeValue, isThenable } from '@callwrap/core';

/** A label that is `undefined`, `null` or empty is left out. */
export type Labels = Readonly<Record<string, string | number | boolean | null | undefined>>;

export interface LabelSet {
  /** It is equal for two sets that Prometheus would treat as one series, such as `1` and `'1'`. */
  readonly key: string;
  readonly labels: Readonly<Record<string, string | number | boolean>>;
}

const MAX_LABELS = 16;
const MAX_VALUE_LENGTH = 128;
const NAME = /^[a-z][\w.-]{0,63}$/i;

/** The labels that the series has already, as Prometheus spells them. */
const TAKEN = /^(code_function_name|error_type|le|otel_.*)$/;

function problemWith(
  name: string,
  value: unknown,
  spelled: string,
  seen: Map<string, string>,
): string | undefined {
  if (!NAME.test(name)) return 'needs a name of a letter and up to 63 letters, digits, _, . or -';
  if (TAKEN.test(spelled) || seen.has(spelled)) return 'has the name of another label';
  if (seen.size === MAX_LABELS) return `is one too many: the limit is ${MAX_LABELS}`;
  if (['string', 'number', 'boolean'].includes(typeof value)) return undefined;
  return `must be a string, a number or a boolean, got ${describeValue(value)}`;
}

/** Truncates the text. That may split a surrogate pair, so lone surrogates are replaced. */
function bounded(text: string): string {
  return text.slice(0, MAX_VALUE_LENGTH).replace(/\p{Surrogate}/gu, '\uFFFD');
}

/** Copies the valid labels of `given`, and calls `complain` for each of the others. */
export function readLabels(given: unknown, complain: (problem: string) => void): LabelSet {
  const labels: Record<string, string | number | boolean> = {};
  const seen = new Map<string, string>();
  if (typeof given !== 'object' || Array.isArray(given) || isThenable(given)) {
    const got = isThenable(given) ? 'a promise' : describeValue(given);
    if (given !== undefined) complain(`labels must be an object, got ${got}`);
    return { key: '', labels };
  }
  for (const [name, value] of Object.entries(given ?? {})) {
    if (value === undefined || value === null || value === '') continue;
    const spelled = name.replace(/[._-]+/g, '_');
    const problem = problemWith(name, value, spelled, seen);
    if (problem) {
      complain(`the label ${describeValue(name)} ${problem}`);
      continue;
    }
    labels[name] = typeof value === 'string' ? bounded(value) : value;
    seen.set(spelled, `${spelled}=${JSON.stringify(String(labels[name]))}`);
  }
  return { key: [...seen.values()].sort().join(), labels };
}
