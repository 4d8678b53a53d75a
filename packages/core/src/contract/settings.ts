// The settings, and the other state that is the same for the whole process.
import type { Unchecked } from './types.js';

const SLOT = Symbol.for('callwrap');

/**
 * State that all copies of callwrap in one thread share, such as one in a bundle and one in
 * `node_modules`. `create` runs for the first to ask. Another release may read the value, so keep
 * it plain, and take a new key for a new shape.
 */
export function processWide<T>(key: string, create: () => T): T {
  // On `process`, where a test runner's search for leaked globals does not trip over it.
  if (!Object.hasOwn(process, SLOT)) Object.defineProperty(process, SLOT, { value: new Map() });
  const shared: Map<string, unknown> = Reflect.get(process, SLOT);
  if (!shared.has(key)) shared.set(key, create());
  return shared.get(key) as T;
}

/** Key names, in which case and punctuation do not count. */
export interface Redaction {
  /** Keys to redact in every call, besides those that look like secrets. Default: none. */
  keys?: readonly string[];
  /** Keys to show although they look like secrets. Default: none. */
  allow?: readonly string[];
}

/** What `configure` says of how calls end, and of what is shown of them. */
export interface Settings {
  expected?: (error: Unchecked) => boolean;
  failed?: (result: Unchecked) => unknown;
  streams?: boolean;
  redact?: Redaction;
  errorPayloads?: boolean;
  debug?: string;
  debugValues?: string;
  mute?: string;
}

export const settings: Settings = processWide('settings', () => ({}));
