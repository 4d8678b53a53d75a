// Decides which values are secrets, by the names that go with them.
import { types } from 'node:util';
import { readData } from '../contract/inspect.js';
import { type Redaction, settings } from '../contract/settings.js';
import { memoize } from './memoize.js';
import { type KeyKind, kindOfKey, normalize, spellingsOf } from './secret-keys.js';

export const REDACTED = '[redacted]';

const MAX_KEY_LENGTH = 256;

/** Decides what is a secret: the default keys, those of `configure`, and those of one call. */
export class Secrets {
  #kindOf: ((key: string) => KeyKind) | undefined;
  /** The setting under which `#kindOf` has judged. */
  #redaction: Redaction | undefined;

  constructor(readonly ownKeys: readonly string[]) {}

  /** Whether `value` has to be hidden when it stands under `key`. A boolean is no secret. */
  hides(key: string, value: unknown): boolean {
    const kind = this.kindOf(key);
    if (kind === 'harmless' || kind === 'named') return kind === 'named';
    if (typeof value === 'boolean') return false;
    return kind === 'secret' || !(typeof value === 'number' || types.isDate(value));
  }

  kindOf(key: string): KeyKind {
    if (!this.#kindOf || this.#redaction !== settings.redact) {
      this.#redaction = settings.redact;
      this.#kindOf = memoize((each) => this.#judge(each));
    }
    return this.#kindOf(key.slice(-MAX_KEY_LENGTH));
  }

  #judge(key: string): KeyKind {
    const spellings = spellingsOf(key);
    const isIn = (keys: readonly string[] = []): boolean =>
      keys.some((listed) => spellings.includes(normalize(listed)));
    if (isIn(this.ownKeys) || isIn(this.#redaction?.keys)) return 'named';
    return isIn(this.#redaction?.allow) ? 'harmless' : kindOfKey(key);
  }
}

export const defaultSecrets: Secrets = new Secrets([]);

function isSecretName(name: unknown, value: unknown, secrets: Secrets): boolean {
  return typeof name === 'string' && /^[\w-]{1,40}$/.test(name) && secrets.hides(name, value);
}

/** Whether it is a pair such as `{ name: 'API_KEY', value }`, as in lists of headers and variables. */
export function isSecretPair(pair: object, secrets: Secrets): boolean {
  const value = readData(pair, 'value');
  return ['name', 'key'].some((key) => isSecretName(readData(pair, key), value, secrets));
}

/** The first `max` items. The values of secret flags, and of headers in a flat list, are redacted. */
export function itemsOf(array: unknown[], max: number, secrets: Secrets): unknown[] {
  const items: unknown[] = [];
  const mayBePairs = array.length % 2 === 0;
  let previous: unknown;
  for (let i = 0; i < Math.min(array.length, max); i++) {
    const descriptor = Object.getOwnPropertyDescriptor(array, i);
    const item: unknown = descriptor?.get ? '[Getter]' : descriptor?.value;
    const isFlag = typeof previous === 'string' && previous.startsWith('--');
    const mayBeValue = isFlag || (mayBePairs && i % 2 === 1);
    items.push(mayBeValue && isSecretName(previous, item, secrets) ? REDACTED : item);
    previous = item;
  }
  return items;
}
