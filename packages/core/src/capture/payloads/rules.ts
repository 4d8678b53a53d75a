// What counts as a payload in the error of each kind of client.

import type { Client } from '../../shapes/client-errors.js';
import { type Clean, commandAfter, OMITTED, replacing } from './phrases.js';

/** An SQL comment or quoted name, which is captured and kept, or else a string or a number. */
const TOKEN =
  /(--[^\n]*|\/\*.*?(?:\*\/|$)|"[^"]*"|`[^`]*`| - )|'(?:[^'\\]|''|\\[^'])*(?:\\'.*|'|\\?$)|\$(\w{0,32})\$.*?(?:\$\2\$|$)|(?<![\w$:@?.])(?:0x[\da-f]+|\d[\d.]+(?:e[+-]?\d+)?)/gis;

const STATEMENT =
  /(?<=^|: )(?:select|insert|update|delete|replace|merge|with|call|create|alter)\s/i;

/**
 * Drivers often write parameters into a statement, so strings and numbers (but lone digits) become
 * `?`. Dialects differ on whether `\'` ends a string, so such a string runs to the end.
 */
export function maskStatement(statement: string): string {
  return statement.replace(TOKEN, (_token, kept?: string) => kept ?? '?');
}

/** Masks a statement in a message. knex puts ` - ` and the server's words after it. */
function maskStatementIn(message: string): string {
  const start = message.search(STATEMENT);
  if (start < 0) return message;
  const rest = message.slice(start);
  const end =
    [...rest.matchAll(TOKEN)].findLast(([token]) => token === ' - ')?.index ?? rest.length;
  return message.slice(0, start) + maskStatement(rest.slice(0, end)) + rest.slice(end);
}

export interface Rule {
  /** The words of further keys that hold a payload. */
  readonly payloadKey?: RegExp;
  /** Whether `query`, `sql` and `statement` hold SQL. */
  readonly hasStatements?: boolean;
  /** The part of the message that comes from the response's body, though no property has it. */
  readonly serversText?: RegExp;
  /** Takes out of a message what it quotes of the payload. */
  readonly clean?: Clean;
}

/** Matched against the words of a key, for every client. */
export const PAYLOAD_KEY =
  /\b(?:body|data|payload|json|form|text|content|raw|headers?|cookies|param(?:eter)?s|query|search|variables|bindings|values?|args|argv|arguments|spawnargs|input|output|std(?:in|out|err|all)|errors?|replies|message|prompt|criteria|filter)$|^(?:raw|body) |^(?:request|response)$/;

// Servers do not escape the quotes inside a value, so each of these runs to the last that fits.
const cleanSqlValues = replacing(
  [
    /\b((?:entry|value|value of|near):? ')(?:.*(?=' (?:for|at line|to) )|.*(?=')|.*)/s,
    `$1${OMITTED}`,
  ],
  [/\b(value is \().*/s, `$1${OMITTED})`],
  [/\b(near ")'.*/s, `$1${OMITTED}"`],
);

export const RULES: Partial<Record<Client, Rule>> = {
  // The AWS SDK makes a property of each member of the response's body.
  aws: { payloadKey: /^(?!(?:name|code|type|fault)$)/, serversText: /.*/s },
  // The clients of LLMs put the body after the status.
  http: { serversText: /(?<=^\d{3} )(?!status code).*?(?= \(path: |$)/s },
  postgresValue: {
    clean: replacing([/(^|: |- |value |zone |parameter )"(?:.*"|.*)/s, `$1"${OMITTED}"`]),
  },
  sql: {
    payloadKey: /^(?:detail|where)$/,
    hasStatements: true,
    clean: (message) => maskStatementIn(cleanSqlValues(message)),
  },
  mongodb: {
    payloadKey: /^errmsg$/,
    clean: replacing([/\{.*/s, OMITTED], [/(["'])(?<!\w')(?:.*\1|.*)/s, `$1${OMITTED}$1`]),
  },
  process: {
    clean: replacing([
      commandAfter('Command (?:failed|timed out|was )[^:\\n]{0,100}: '),
      `$1$2 ${OMITTED}`,
    ]),
  },
  validation: {
    clean: replacing(
      [/`[^`]*`(?= is not a valid|, length)|(?<=` \()[^`)]*(?=\) is )/g, OMITTED],
      [/( for value )(?:.*?(?= \(type )|.*)/gs, `$1${OMITTED}`],
    ),
  },
  valibot: { payloadKey: /^received$/ },
  joi: { payloadKey: /^original$/ },
};
