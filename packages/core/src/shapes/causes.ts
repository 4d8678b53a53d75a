// How an error points to the errors behind it.
import { isError, isInspectable, readData, valuesOf } from '../contract/inspect.js';

/** The most errors of one chain or aggregate that are looked at, the outermost included. */
const MAX_ERRORS = 16;

/** Where TypeORM and Sequelize keep the driver's error. */
const ORM_KEYS = ['driverError', 'original'];

/** The language's own properties for causes. They are seldom enumerable. */
export function causeKeysOf(error: object): string[] {
  const isSuppressed = Object.hasOwn(error, 'suppressed');
  return isSuppressed ? ['cause', 'errors', 'error', 'suppressed'] : ['cause', 'errors'];
}

/** The errors directly behind one. */
export function directCausesOf(error: unknown): unknown[] {
  if (!isInspectable(error)) return [];
  return [...causeKeysOf(error), ...ORM_KEYS].flatMap((key) => {
    const cause = readData(error, key);
    if (key === 'errors')
      return isInspectable(cause) && Array.isArray(cause) ? valuesOf(cause) : [];
    return (ORM_KEYS.includes(key) ? isError(cause) : cause !== undefined) ? [cause] : [];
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
