import { bounded } from '../keys.js';
import type { StoredLimit } from '../rate/store.js';

/** The format's version. Processes of different versions count apart and never misread each other. */
export const NAMESPACE = 'rate:v1:';

const UNSAFE = /[^A-Za-z0-9_.@/-]/g;

/**
 * Leaves no separator, hash tag, glob character or control character. It works on UTF-16 units, so
 * that lone surrogates stay distinct.
 */
export function escaped(text: string): string {
  return text.replace(UNSAFE, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/**
 * The name of a limit's state, or its start if the limit has keys. It holds `perMs`, since a
 * process with a shorter window would drop entries that another still counts. It does not hold
 * `limit` or `burst`, so that what was used still counts after a change to them.
 */
export function limitName(prefix: string, { id, perMs, burst }: StoredLimit): string {
  const algorithm = burst === undefined ? 'window' : 'bucket';
  return `${prefix}${NAMESPACE}${escaped(bounded(id))}:${algorithm}:${perMs}`;
}
