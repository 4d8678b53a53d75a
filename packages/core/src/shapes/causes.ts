// How an error points to the errors behind it.
import { isInspectable, readData, valuesOf } from '../contract/inspect.js';

/** The most errors of one chain or aggregate that are looked at, the outermost included. */
const MAX_ERRORS = 16;

/** The language's own properties for causes. They are seldom enumerable. */
export function causeKeysOf(error: object): string[] {
  const isSuppressed = Object.hasOwn(error, 'suppressed');
  return isSuppressed ? ['cause', 'errors', 'error', 'suppressed'] : ['cause', 'errors'];
}

/** The errors directly behind one. TypeORM keeps it in `driverError`, and Sequelize in `original`. */
export function directCausesOf(error: unknown): unknown[] {
  if (!isInspectable(error)) return [];
  return [...causeKeysOf(error), 'driverError', 'original'].flatMap((key) => {
    const cause = readData(error, key);
    const isList = key === 'errors' && isInspectable(cause) && Array.isArray(cause);
    return isList ? valuesOf(cause) : cause === undefined ? [] : [cause];
  });
}

/** The error and all those behind it, outermost first. It runs no getter. */
export function withCauses(error: unknown): unknown[] {
  const found = new Set([error]);
  for (const link of found) {
    for (const cause of directCausesOf(link)) if (found.size < MAX_ERRORS) found.add(cause);
  }
  return [...found];
}
