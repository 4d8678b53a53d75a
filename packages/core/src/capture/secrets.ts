export const REDACTED = '[redacted]';

// Matched against a key in lower case, with all but letters and digits removed. `token` has to end
// the key, so that counts such as `maxTokens` stay readable.
const SECRET_KEY =
  /passw(?:or)?d|passphrase|secret|credential|authorization|cookie|(?:api|access|private|signing|encryption)key|(?:card|creditcard)number|(?:token|jwt|signature|sessionid|pwd)$|^(?:pass|auth|sig|otp|pin|cvv|cvc|ssn|creditcard)$/;

// Every quantifier that can be retried is bounded, so that no text makes these slow.
const URL_PASSWORD = /(:\/\/[^\s/:]{0,256}:)[^\s/]{1,1024}@/g;
const CUT_URL_PASSWORD = /(:\/\/[^\s/:]{0,256}:)[^\s/@]{1,1024}$/;
const SCHEME_CREDENTIAL = /\b(Bearer|Basic) (?=[\w.~+/-]{0,64}[\d=A-Z._-])[\w.~+/=-]{8,}/g;
const PARAMETER = /(?<![\w.-])([\w.-]{1,64})(=)(?:"[^"]*"?|'[^']*'?|[^\s&;"'?]+)/g;
const JSON_MEMBER = /"([\w.-]{1,64})("\s{0,8}:\s{0,8})(?:"(?:[^"\\]|\\.)*"?|[\d.-]+)/g;
const HEADER_LINE = /(?<=\r\n)([\w-]{1,64})(: )[^\r\n]+/g;

const MAX_REMEMBERED_KEYS = 1000;
const MAX_KEY_LENGTH = 256;

function normalize(key: string): string {
  return key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Decides what is a secret: the default keys, and any that a user added. */
export class Secrets {
  readonly #added: Set<string>;
  readonly #verdicts = new Map<string, boolean>();

  constructor(added: readonly string[]) {
    this.#added = new Set(added.map(normalize));
  }

  isSecret(key: string): boolean {
    if (key.length > MAX_KEY_LENGTH) return this.isSecret(key.slice(-MAX_KEY_LENGTH));
    let verdict = this.#verdicts.get(key);
    if (verdict === undefined) {
      // An attribute such as `user.pin` is judged by its last part too.
      const forms = [key, key.slice(key.lastIndexOf('.') + 1)].map(normalize);
      verdict = forms.some((form) => SECRET_KEY.test(form) || this.#added.has(form));
      if (this.#verdicts.size >= MAX_REMEMBERED_KEYS) this.#verdicts.clear();
      this.#verdicts.set(key, verdict);
    }
    return verdict;
  }

  /** Redacts inside text: URLs, query strings and forms, JSON, raw headers and bearer tokens. */
  scrub(text: string, wasCut: boolean): string {
    let clean = text;
    if (clean.includes('://')) {
      clean = clean.replace(URL_PASSWORD, `$1${REDACTED}@`);
      if (wasCut) clean = clean.replace(CUT_URL_PASSWORD, `$1${REDACTED}`);
    }
    if (clean.includes('B')) clean = clean.replace(SCHEME_CREDENTIAL, `$1 ${REDACTED}`);
    if (clean.includes('=')) clean = this.#scrubPairs(clean, PARAMETER, '');
    if (clean.includes('"')) clean = this.#scrubPairs(clean, JSON_MEMBER, '"');
    if (clean.includes('\r')) clean = this.#scrubPairs(clean, HEADER_LINE, '');
    return clean;
  }

  #scrubPairs(text: string, pattern: RegExp, quote: string): string {
    return text.replace(pattern, (pair: string, key: string, separator: string) =>
      this.isSecret(key) ? `${quote}${key}${separator}${quote}${REDACTED}${quote}` : pair,
    );
  }
}

export const defaultSecrets: Secrets = new Secrets([]);
