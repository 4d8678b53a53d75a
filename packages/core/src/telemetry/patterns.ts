// Patterns of call names, written as for the `debug` package: `Orders.*,-Orders.list`.
import { globOf } from '../contract/glob.js';
import { describeValue } from '../contract/options.js';

/** A minus with no name, a word for on or off, and what belongs to a regular expression, a shell or another separator. */
const UNREADABLE = /^(?:-|[01]|true|false)$|^--|^-?[!^]|^-?\/.*\/[a-z]?$|[|\\?;'"]|\.\+|\*\$$/;

const split = (patterns: string): string[] => patterns.split(/[\s,]+/).filter(Boolean);

function isBalanced(pattern: string): boolean {
  const count = (char: string): number => pattern.split(char).length;
  return count('(') === count(')') && count('[') === count(']') && count('{') === count('}');
}

/** If a pattern cannot be read, it says so in the rest of a sentence that starts with the setting. */
export function problemWith(patterns: string): string | undefined {
  const bad = split(patterns).find((pattern) => UNREADABLE.test(pattern) || !isBalanced(pattern));
  if (bad === undefined) return undefined;
  return (
    `has the pattern ${describeValue(bad)}, which cannot be read. List names of calls, with * for ` +
    'any text and - to leave one out, as in Orders.*,-Orders.list'
  );
}

/** Returns the test for a name, or `undefined` if none can match. An exclusion wins, wherever it stands. */
export function matcherOf(patterns: string): ((name: string) => boolean) | undefined {
  const all = split(patterns);
  const included = all.filter((pattern) => !pattern.startsWith('-')).map(globOf);
  const excluded = all.flatMap((pattern) =>
    pattern.startsWith('-') ? globOf(pattern.slice(1)) : [],
  );
  if (included.length === 0) return undefined;
  return (name) => included.some((test) => test(name)) && !excluded.some((test) => test(name));
}
