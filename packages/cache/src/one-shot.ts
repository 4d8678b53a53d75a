import { types } from 'node:util';

/** Whether reading the value uses it up: an iterator, a stream, or a fetch body. It runs no getter. */
export function isOneShot(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  try {
    return (
      Symbol.asyncIterator in value ||
      (Symbol.iterator in value && 'next' in value) ||
      ('bodyUsed' in value && 'arrayBuffer' in value)
    );
  } catch {
    // A strict or revoked proxy among its prototypes.
    return false;
  }
}
