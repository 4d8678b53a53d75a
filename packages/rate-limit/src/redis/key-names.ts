import { bounded } from '../keys.js';
import type { StoredLimit } from '../rate/store.js';

/** The format's version. Different versions count separately, and never read each other's data. */
export const NAMESPACE = 'rate:v1:';

const UNSAFE = /[^A-Za-z0-9_.@/-]/g;

/**
 * Escapes separators, hash tags, glob and control characters. It works on UTF-16 units, so
 * that lone surrogates stay distinct.
 */
export function escaped(text: string): string {
  return text.replace(UNSAFE, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/**
 * Returns a limit's Redis key, or the prefix of its keys if it has several. It includes `perMs`,
 * since a process with a shorter window would drop entries that another still counts. It omits
 * `limit` and `burst`, so that what was used still counts after a change to them.
 */
export function limitName(prefix: string, { id, perMs, burst }: StoredLimit): string {
  const algorithm = burst === undefined ? 'window' : 'bucket';
  return `${prefix}${NAMESPACE}${escaped(bounded(id))}:${algorithm}:${perMs}`;
}
