// The payloads that can be known from a message alone.

export const OMITTED = '[omitted]';

export type Clean = (text: string) => string;

export function replacing(...phrases: (readonly [pattern: RegExp, replacement: string])[]): Clean {
  return (text) =>
    phrases.reduce((rest, [pattern, replacement]) => rest.replace(pattern, replacement), text);
}

/** The variables that may stand before the program in a command line. */
const VARIABLES = String.raw`(?:\w{1,64}=(?:"[^"]*"|'[^']*'|[^\s"']*) )*`;
const PROGRAM = new RegExp(String.raw`^${VARIABLES}([^\s=]{1,256})(?:\s|$)`);

export function programOf(command: string): string | undefined {
  return PROGRAM.exec(command.slice(0, 1000))?.[1];
}

/** Matches `lead`, the program, and then its arguments and output. */
export function commandAfter(lead: string): RegExp {
  return new RegExp(String.raw`(${lead})${VARIABLES}(?:([^\s=]{1,256})(?!\S))?.*`, 's');
}

/** Plain words to the end, or one line with no flag that has one of the small words of English. */
const SENTENCE = String.raw`[A-Z]?[a-z]+(?:,? (?:[a-z]+|\d+)){0,50}\.?$|(?![^\n]{0,900} -[-\w])(?:[^\n"'|]{0,200} )?(?:is|are|was|has|have|no|not|cannot|must|the) [^\n]*$`;

/** Only execa says the first of these. An application may say the others too, before a sentence. */
const COMMAND = commandAfter(
  String.raw`Command's \w{1,16} was larger than [^:\n]{1,100}: |Command (?:(?:failed with exit code \d|timed out after [\d.]+ milliseconds|was killed with SIG|was forcefully terminated)[^:\n]{0,100}: |(?:failed(?: with [A-Z\d_]{3,40})?|was (?:gracefully )?canceled(?: and was [^:\n]{1,100})?): (?!${SENTENCE}))`,
);

/** A pattern applies to text that has its `sign`. */
const PHRASES: readonly (readonly [sign: string, pattern: RegExp, replacement: string])[] = [
  // A query, after a whole URL or else with a parameter in it. `qty>10?price=9` is a formula.
  [
    '?',
    /\?(?:(?<=:\/\/[^\s?"]{0,2048}\?)|(?=[\w%[\].-]{1,64}=)(?<![<>]=?\d{1,20}\?))[^\s"]*[^\s"'`),.:]/g,
    '',
  ],
  ['Command', COMMAND, `$1$2 ${OMITTED}`],
  // tinyexec, and zx.
  [
    'The command `',
    /(The command `[^\s`]{1,256}) (?:.*(?=` (?:exited|was killed))|[^`]*$)/s,
    `$1 ${OMITTED}`,
  ],
  ['\n    exit code: ', /^.*\n {4}(?=exit code: )/s, `${OMITTED}, `],
  // drizzle, Redis, MongoDB, MySQL and PostgreSQL.
  ['Failed query: ', /(\nparams: ).*/s, `$1${OMITTED}`],
  ['with args ', /(with args beginning with: ).*/s, `$1${OMITTED}`],
  ['dup key: ', /(dup key: )\{.*/s, `$1${OMITTED}`],
  ['Duplicate ', /(Duplicate entry ')(?:.*(?=' for key)|[^']*$|.{200,})/s, `$1${OMITTED}`],
  [
    'invalid input ',
    /(invalid input (?:syntax|value) for [^:\n]{1,100}: ")(?:.*(?=")|.*)/s,
    `$1${OMITTED}`,
  ],
  // `response.json()` quotes the body, and `Headers` a header.
  [
    'valid JSON',
    /(Unexpected token )'.{1,2}', .{1,64}(?= is not valid)/s,
    `$1in ${OMITTED}, which`,
  ],
  ['Headers.', /(Headers\.\w{1,16}: ")(?:.*(?=" is an invalid)|.*)/s, `$1${OMITTED}`],
];

/**
 * These are clients' exact words. They hold for all text in all errors, since an application may have
 * copied a client's message into an error of its own, and since some clients' errors have no shape.
 */
export function withoutKnownPhrases(text: string): string {
  // Each phrase has one of these, and many a message has none.
  if (!/[?:'`]/.test(text)) return text;
  let rest = text;
  for (const [sign, pattern, replacement] of PHRASES) {
    if (rest.includes(sign)) rest = rest.replace(pattern, replacement);
  }
  return rest;
}

/** A document that a client has printed into its message. It may have been cut, so it has no sure end. */
export const withoutDocuments: Clean = replacing([
  /\[?\{\s{0,64}\\?["']?[\w$.-]{1,64}\\?["']? ?:.*/s,
  OMITTED,
]);
