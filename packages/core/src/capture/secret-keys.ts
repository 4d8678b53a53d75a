// The default rules for which keys hold secrets.

/**
 * A user has `named` the key, or it looks `secret`. A `measure`, such as `passwordLength`, is
 * harmless as long as its value is a number or a date.
 */
export type KeyKind = 'named' | 'secret' | 'measure' | 'harmless';

// Matched against a key in lower case, with all but letters and digits removed. `token` has to end
// the key, so that counts such as `maxTokens` stay readable.
const SECRET =
  /passw(?:or)?d|passphrase|secret(?!ar(?:y|ie|ia))|credential|authorization|cookie|(?:api|access|private|signing|encryption|account|subscription)key|(?:card|creditcard)number|(?:token|jwt|signature|sessionid|pwd|(?:access|refresh|auth|api)tokens)$|^(?:pass|auth|sig|otp|pin|cvv|cvc|ssn|creditcard)$/;

// These two are matched against the key's words, so that `bypass` does not end in `pass`.
const SECRET_LAST_WORD = / (?:pass|auth)$/;
const MEASURE =
  /\b(?:first|last|per|max|min|eos|bos)(?: \w+)? token$| (?:length|count|size|age|ms|seconds|days|ttl|at|attempts|version|tokens)$/;

export function normalize(key: string): string {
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
export function spellingsOf(key: string): string[] {
  const names = key.split(/[.[\]]/).filter((name) => /\D/.test(name));
  return [key, names.at(-1) ?? key].map(normalize);
}

export function kindOfKey(key: string): KeyKind {
  const words = wordsOf(key);
  if (!spellingsOf(key).some((spelling) => SECRET.test(spelling))) {
    // `DB_PASS` holds a password, and `render_pass` a number.
    return SECRET_LAST_WORD.test(words) ? 'measure' : 'harmless';
  }
  return MEASURE.test(words) ? 'measure' : 'secret';
}
