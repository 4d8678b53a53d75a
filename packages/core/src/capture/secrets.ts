// Decides which values are secrets, by the names that go with them.
import { types } from 'node:util';
import { readData } from '../contract/inspect.js';
import { type Redaction, settings } from '../contract/settings.js';

/**
 * A user has `named` the key, or it looks `secret`. A `measure`, such as `passwordLength`, is
 * harmless as long as its value is a number or a date.
 */
type KeyKind = 'named' | 'secret' | 'measure' | 'harmless';

// Matched against a key in lower case, with all but letters and digits removed. `token` has to end
// the key, so that counts such as `maxTokens` stay readable.
const SECRET =
  /passw(?:or)?d|passphrase|secret(?!ar(?:y|ie|ia))|credential|authorization|cookie|(?:api|access|private|signing|encryption|account|subscription)key|(?:card|creditcard)number|(?:token|jwt|signature|sessionid|pwd|(?:access|refresh|auth|api)tokens)$|^(?:pass|auth|sig|otp|pin|cvv|cvc|ssn|creditcard)$/;

// These two are matched against the key's words, so that `bypass` does not end in `pass`.
const SECRET_LAST_WORD = / (?:pass|auth)$/;
const MEASURE =
  /\b(?:first|last|per|max|min|eos|bos)(?: \w+)? token$| (?:length|count|size|age|ms|seconds|days|ttl|at|attempts|version|tokens)$/;

function normalize(key: string): string {
  return key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** `requestBodyValues` and `request_body_values` both become `request body values`. */
export function wordsOf(key: string): string {
  return key
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/[^A-Za-z\d]+/g, ' ')
    .trim()
    .toLowerCase();
}

/** A path such as `user.pin` or `user[pin]` is judged whole, and by its last name too. */
function spellingsOf(key: string): string[] {
  const names = key.split(/[.[\]]/).filter((name) => /\D/.test(name));
  return [key, names.at(-1) ?? key].map(normalize);
}

function kindOfKey(key: string): KeyKind {
  const words = wordsOf(key);
  if (!spellingsOf(key).some((spelling) => SECRET.test(spelling))) {
    // `DB_PASS` holds a password, and `render_pass` a number.
    return SECRET_LAST_WORD.test(words) ? 'measure' : 'harmless';
  }
  return MEASURE.test(words) ? 'measure' : 'secret';
}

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

const MAX_REMEMBERED = 1000;

/** A bounded cache for facts about keys, which repeat often and take several patterns to classify. */
export function memoize<T>(compute: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>();
  return (key) => {
    let result = results.get(key);
    if (result === undefined) {
      result = compute(key);
      if (results.size >= MAX_REMEMBERED) results.clear();
      results.set(key, result);
    }
    return result;
  };
}
