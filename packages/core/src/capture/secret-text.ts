// Redacts secrets inside text. Every quantifier that can be retried is bounded, and a value is read
// once, so the time is linear in the text. A value that is never closed runs to the end.
import { REDACTED, type Secrets } from './secrets.js';

/** Secrets that need no key. The first group of each match stays. */
const KEYLESS: readonly (readonly [hint: string, pattern: RegExp])[] = [
  // A URL's password, and a token in the place of its user: any that is long, and over HTTP or
  // WebSocket any that has no password.
  ['@', /(:\/\/[^\s/:]{0,256}:)[^\s/]{1,1024}(?=@)/g],
  ['@', /(:\/\/)[\w.~%+=-]{20,1024}(?=@|:[^\s/]{0,1024}@)/g],
  ['@', /((?:http|ws)s?:\/\/)[^\s/:@?#,;"'[]{1,1024}(?=:?@)/gi],
  ['B', /\b((?:Bearer|Basic) )(?=[\w.~+/-]{0,64}[\d=A-Z._-])[\w.~+/=-]{8,}/g],
  ['eyJ', /(^|[^\w.-])eyJ[\w-]{8,2048}\.[\w.-]*/g],
  ['PRIVATE KEY', /(-----BEGIN [A-Z ]{0,32}PRIVATE KEY-----)(?:[^-]|-(?!----))*/g],
  // Flags that mean a password to some programs only.
  [' -', /(\s(?:-u|--user|--proxy-user)[ =]["']?[^\s:]{1,256}:)[^\s"']+/g],
  [' -p', /( -p)(?<=\b(?:mysql|mariadb)[^\n]{0,256})(?:"[^"]*"?|'[^']*'?|\S+)/g],
  [' -p', /( -p ?)(?<=\b(?:sshpass|login|mongosh)\b[^\n]{0,256})(?:"[^"]*"?|'[^']*'?|\S+)/g],
  [' -a', /( -a )(?<=\b(?:redis|valkey)-cli[^\n]{0,256})(?:"[^"]*"?|'[^']*'?|\S+)/g],
  [" '", /\b((?:PASSWORD|IDENTIFIED BY) ')(?:[^']|'')*/g],
];

const CUT_URL_PASSWORD = /(:\/\/[^\s/:]{0,256}:)[^\s/@]{1,1024}$/;

/** One way to write a key and its value. `lead` ends where the value starts, and captures the key. */
interface Spelling {
  readonly hint: string;
  readonly lead: RegExp;
  /** A value that has neither quotes nor brackets. */
  readonly bare: RegExp;
}

/** A key and its closing quote. A `lead` finds the sign first, which is far rarer, and looks back. */
const KEY = String.raw`((?:[a-z]{1,16} (?=key|number))?[\p{L}\p{N}_.%[\]-]{1,64})(?:\\{0,15}["'\x60]\]?)?[ \t]{0,8}`;

function afterKey(sign: string, then: string): RegExp {
  return new RegExp(`${sign}(?<=${KEY}${sign})${then}`, 'giu');
}

const SPELLINGS: readonly Spelling[] = [
  // Forms, queries, variables and inspected Maps. An empty value is followed by the next key.
  { hint: '=', lead: afterKey('=', '(?:[=>]{1,2} ?|(?<= =) )?'), bare: /[^\s&;"']+/y },
  // The same inside another URL's query.
  { hint: '%3', lead: afterKey('%3D', ''), bare: /(?:(?!%26)[^\s&"'])+/y },
  { hint: '%22%3', lead: /%22([\w.-]{1,64})%22%3A(?:%20|\+)?/gi, bare: /[^\s&"]+/y },
  // JSON, inspected objects, YAML and headers.
  {
    hint: ':',
    lead: afterKey(':', String.raw`(?![/:])(?:\s{1,64}(?=["'{[])|[ \t]{0,8})`),
    bare: /<Buffer[^>]*>?|[^\s,;}\])"']+/y,
  },
  { hint: '--', lead: /(?<![\w-])--([\w.-]{1,64}) {1,8}(?!-)/g, bare: /\S+/y },
  // Lists of headers or arguments.
  {
    hint: ',',
    lead: /,(?<=["']([\w-]{1,64})\\{0,15}["'],)\s{0,64}(?=\\{0,15}["'])/g,
    bare: /(?!)/y,
  },
  {
    hint: '<',
    lead: /<(?:\w{1,32}:)?([\w.-]{1,64})(?: [^<>]{0,256})?(?<!\/)>/g,
    bare: /<!\[CDATA\[[^>]*>?|[^<]+/y,
  },
  { hint: 'name="', lead: /name="([\w.[\]-]{1,64})"\r?\n\r?\n/g, bare: /[^\r\n]+/y },
];

const NUMBER_OR_DATE = /(?:-?[\d.]{1,32}(?:ms|s)?|\d{4}-\d\d-\d\dT[\d:.]{8,12}Z)(?![^\s,;&)}\]])/y;
const NO_SECRET = /(?:true|false|null|undefined)(?![^\s,;&)}\]])/y;
/** `/auth:8080` is a host and `secrets.js:7` a line of code. */
const ADDRESS = /(?<=[/@:][\w.-]{1,64}:)[^\s"'{[]|(?<=\.[\w-]{1,64}:)\d/y;
const STARTS_LINE = /(?<=(?:^|\n|\\n)[ \t<>]{0,16}[\w.-]{1,64}: )./y;
/** Up to the next pair, for the text that has several on a line. */
const REST_OF_LINE = /(?:(?!\\r|\\n|[,;]? [\w.-]{1,64}[:=]|, )[^\r\n])+/y;
const COOKIES = /[^\s=;]{1,256}=(?:"[^"\s;]*"|[^\s;"'])*(?:; ?(?:="[^"\s;]*"|[^\s;"'])+)*/y;
const SCHEME_AND_CREDENTIAL =
  /(?:Digest|OAuth|AWS4[\w-]{0,32}|Signature) [^\r\n]+|(?:Bearer|Basic|Token|Bot|ApiKey|Negotiate|NTLM) [^\s,;"']+/iy;

/** The extent of the secret at `at`. Of several ways to read it, the longest counts. */
function secretAt(text: string, at: number, key: string, bare: RegExp): Range {
  const quoted = quotedAt(text, at);
  if (quoted) return quoted;
  const closed = bracketsEnd(text, at);
  const end = Math.max(
    matchEnd(bare, text, closed),
    matchEnd(SCHEME_AND_CREDENTIAL, text, at),
    /cookie/i.test(key) ? matchEnd(COOKIES, text, at) : at,
    matchEnd(STARTS_LINE, text, at) > at ? matchEnd(REST_OF_LINE, text, at) : at,
  );
  return { start: at, end };
}

/** The key as its writer meant it, without the escapes of the text around it. */
function plainKey(key: string, isEscaped: boolean): string {
  if (isEscaped) return plainKey(key.slice(1), false);
  return key.includes('%') ? key.replace(/%[\dA-F]{2}/gi, '.') : key;
}

function isSecretAt(text: string, at: number, key: string, secrets: Secrets): boolean {
  const isEscaped =
    /^[nrt]/.test(key) && text.slice(Math.max(0, at - 200), at).includes(`\\${key}`);
  const kind = secrets.kindOf(plainKey(key, isEscaped));
  if (kind === 'harmless' || matchEnd(ADDRESS, text, at) > at) return false;
  if (kind === 'named') return true;
  if (matchEnd(NO_SECRET, text, at) > at) return false;
  return kind === 'secret' || matchEnd(NUMBER_OR_DATE, text, at) === at;
}

function redactPairs(text: string, { lead, bare }: Spelling, secrets: Secrets): string {
  let clean = '';
  let copied = 0;
  lead.lastIndex = 0;
  for (let match = lead.exec(text); match; match = lead.exec(text)) {
    const key = match[1] as string;
    const at = lead.lastIndex;
    if (!isSecretAt(text, at, key, secrets)) continue;
    const { start, end } = secretAt(text, at, key, bare);
    if (start === end) continue;
    // JSON stays JSON when a number or an object gives way to text.
    const isJson = start === at && text.startsWith(`${key}":`, match.index - key.length - 1);
    clean += text.slice(copied, start) + (isJson ? `"${REDACTED}"` : REDACTED);
    copied = lead.lastIndex = end;
  }
  return clean + text.slice(copied);
}

/** `wasCut` says that the text may end in the middle of a secret. */
export function redactSecrets(text: string, secrets: Secrets, wasCut: boolean): string {
  // Every spelling has one of these, and most text has none.
  if (!/[:=%'"<]|[ -]-|^-|eyJ|Bearer |Basic /.test(text)) return text;
  let clean = text;
  for (const [hint, pattern] of KEYLESS) {
    if (clean.includes(hint)) clean = clean.replace(pattern, `$1${REDACTED}`);
  }
  if (wasCut) clean = clean.replace(CUT_URL_PASSWORD, `$1${REDACTED}`);
  for (const spelling of SPELLINGS) {
    if (clean.includes(spelling.hint)) clean = redactPairs(clean, spelling, secrets);
  }
  return clean;
}

/** A stretch of text, from `start` up to `end`. */
interface Range {
  readonly start: number;
  readonly end: number;
}

/** The backslashes are those of JSON inside JSON. */
const OPENING_QUOTE = /(\\{0,15})(["'`])/y;
/** With what `util.inspect` puts before it. */
const OPENING_BRACKET = /(?:[A-Z]\w{0,64}(?:\(\d{1,9}\))? |\[Object: null prototype\] )?[{[]/y;

/** The end of what the sticky `pattern` matches at `start`, or `start` if it does not match. */
function matchEnd(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}

/** What stands between the quotes, if a quote opens at `at`. */
function quotedAt(text: string, at: number): Range | undefined {
  const start = matchEnd(OPENING_QUOTE, text, at);
  if (start === at) return undefined;
  const quote = text[start - 1];
  const level = start - at - 1;
  let backslashes = 0;
  for (let i = start; i < text.length; i++) {
    // Each level of nesting doubles the backslashes that belong to the value.
    if (text[i] === quote && backslashes % (2 * level + 2) === level) {
      // SQL and YAML write a quote inside a string twice.
      if (text[i + 1] !== quote) return { start, end: i - level };
      i++;
    }
    backslashes = text[i] === '\\' ? backslashes + 1 : 0;
  }
  return { start, end: text.length };
}

/** The end of the object or list that opens at `at`, or `at` if none does. */
function bracketsEnd(text: string, at: number): number {
  let i = matchEnd(OPENING_BRACKET, text, at);
  for (let depth = i > at ? 1 : 0; depth > 0 && i < text.length; i++) {
    const quoted = quotedAt(text, i);
    if (quoted) i = quoted.end + (quoted.start - i - 1);
    else if (text[i] === '{' || text[i] === '[') depth++;
    else if (text[i] === '}' || text[i] === ']') depth--;
  }
  return Math.min(i, text.length);
}
