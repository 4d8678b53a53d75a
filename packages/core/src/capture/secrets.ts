import { types } from 'node:util';
import { type Redaction, settings } from '../contract/settings.js';
import { memoize } from './memoize.js';
import { type KeyKind, kindOfKey, normalize, spellingsOf } from './secret-keys.js';

export const REDACTED = '[redacted]';

const MAX_KEY_LENGTH = 256;

/** Decides what is a secret: the default keys, those of `configure`, and those of one call. */
export class Secrets {
  readonly #own: readonly string[];
  #kindOf: ((key: string) => KeyKind) | undefined;
  /** The setting under which `#kindOf` has judged. */
  #redaction: Redaction | undefined;

  constructor(own: readonly string[]) {
    this.#own = own;
  }

  /** Whether `value` has to be hidden when it stands under `key`. A boolean tells no secret. */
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
    if (isIn(this.#own) || isIn(this.#redaction?.keys)) return 'named';
    return isIn(this.#redaction?.allow) ? 'harmless' : kindOfKey(key);
  }
}

export const defaultSecrets: Secrets = new Secrets([]);
