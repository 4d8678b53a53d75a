// The rules for the errors of clients. They go by shape and not by class, so that they also hold for
// a client of the same kind that nobody has tried.
import { hasAny, readData } from '../../contract/inspect.js';
import { OMITTED, replacing } from './phrases.js';
import { maskStatementIn } from './statements.js';

/** Whether the value has one of these as a property of its own. */
type Has = (...keys: string[]) => boolean;

export interface Shape {
  matches(has: Has, value: object): boolean;
  /** The words of further keys that hold a payload. */
  readonly payloadKey?: RegExp;
  /** Whether `query`, `sql` and `statement` hold SQL. */
  readonly hasStatements?: boolean;
  /** The part of the message that comes from the response's body, though no property has it. */
  readonly serversText?: RegExp;
  /** Takes out of a message what it quotes of the payload. */
  readonly clean?: (message: string) => string;
}

/** Matched against the words of a key, in every shape. */
export const PAYLOAD_KEY =
  /\b(?:body|data|payload|json|form|text|content|raw|headers?|cookies|param(?:eter)?s|query|search|variables|bindings|values?|args|argv|arguments|spawnargs|input|output|std(?:in|out|err|all)|errors?|replies|message|prompt|criteria|filter)$|^(?:raw|body) |^(?:request|response)$/;

/** Where HTTP clients keep the request and the response. */
export const CARRIERS = ['config', 'request', 'req', 'response', 'res', 'options', 'meta'];

/** All that is kept of a request or a response. */
export const FACTS = ['method', 'baseURL', 'url', 'path', 'status', 'statusCode', 'statusText'];

/** The objects in a client's error that are known to hold no payload. */
export const HARMLESS_OBJECTS = ['$metadata', 'keyPattern', 'timings'];

const ADDRESS = ['method', 'url'];
const STATUS = ['status', 'statusCode'];
const CONTENT = ['headers', 'body'];
const SURE_CONTENT = ['request', 'response', 'raw'].flatMap((whose) =>
  ['Body', 'Headers', 'Data', 'Text', 'Response'].map((part) => whose + part),
);
/** An application's error may well have these beside a status. */
const VAGUE_CONTENT = ['data', 'text', 'json', 'params', 'query', 'payload'];

function isHttpMessage(value: unknown): boolean {
  return (
    hasAny(value, 'headers', 'getHeaders') ||
    (hasAny(value, ...STATUS, ...ADDRESS) && hasAny(value, ...CONTENT, ...VAGUE_CONTENT))
  );
}

function isHttp(has: Has, value: object): boolean {
  return (
    has(...SURE_CONTENT) ||
    (has('headers') && has('body', 'data')) ||
    (has(...STATUS, ...ADDRESS) && has(...CONTENT)) ||
    (has(...ADDRESS) && has(...VAGUE_CONTENT)) ||
    (has('request') && has('response')) ||
    CARRIERS.some((key) => has(key) && isHttpMessage(readData(value, key))) ||
    // gRPC, and undici's parser, which keeps the bytes that it gave up on.
    (has('metadata') && has('details') && typeof readData(value, 'code') === 'number') ||
    (has('data') && readData(value, 'name') === 'HTTPParserError')
  );
}

function codeOf(value: object): string {
  const code = readData(value, 'code');
  return typeof code === 'string' ? code : '';
}

function isPostgres(has: Has): boolean {
  return has('code') && has('severity') && has('routine');
}

function isSql(has: Has, value: object): boolean {
  return (
    has('sql', 'sqlState', 'sqlMessage', 'clientVersion') ||
    (has('query', 'statement') && has('params', 'parameters', 'bindings', 'values')) ||
    (has('code') && /^(?:ERR_)?SQLITE_|^EREQUEST$/.test(codeOf(value))) ||
    isPostgres(has)
  );
}

// Servers do not escape the quotes inside a value, so each of these runs to the last that fits.
const cleanSqlValues = replacing(
  [
    /\b((?:entry|value|value of|near):? ')(?:.*(?=' (?:for|at line|to) )|.*(?=')|.*)/s,
    `$1${OMITTED}`,
  ],
  [/\b(value is \().*/s, `$1${OMITTED})`],
  [/\b(near ")'.*/s, `$1${OMITTED}"`],
);

const SHAPES: readonly Shape[] = [
  // The AWS SDK makes a property of each member of the response's body.
  {
    matches: (has) => has('$metadata') && has('$fault'),
    payloadKey: /^(?!(?:name|code|type|fault)$)/,
    serversText: /.*/s,
  },
  // The clients of LLMs put the body after the status.
  { matches: isHttp, serversText: /(?<=^\d{3} )(?!status code).*?(?= \(path: |$)/s },
  // PostgreSQL's errors of class 22 are about a value, which they quote.
  {
    matches: (has, value) => isPostgres(has) && codeOf(value).startsWith('22'),
    clean: replacing([/(^|: |- |value |zone |parameter )"(?:.*"|.*)/s, `$1"${OMITTED}"`]),
  },
  {
    matches: isSql,
    payloadKey: /^(?:detail|where)$/,
    hasStatements: true,
    clean: (message) => maskStatementIn(cleanSqlValues(message)),
  },
  // MongoDB.
  {
    matches: (has) => has('errorResponse', 'writeErrors', 'keyValue', 'errInfo', 'codeName'),
    payloadKey: /^errmsg$/,
    clean: replacing([/\{.*/s, OMITTED], [/(["'])(?<!\w')(?:.*\1|.*)/s, `$1${OMITTED}$1`]),
  },
  // Redis, and other commands.
  {
    matches: (has, value) =>
      (has('command', 'cmd') && (has('args') || hasAny(readData(value, 'command'), 'args'))) ||
      (has('replies') && has('errorIndexes')),
  },
  // Child processes.
  {
    matches: (has) =>
      has('spawnargs', 'stdout', 'stderr') ||
      (has('cmd', 'command', 'args', 'output') && has('killed', 'exitCode')),
  },
  // A value that a model or a schema has refused.
  {
    matches: (has) =>
      has('value') &&
      has('path', 'property') &&
      has('kind', 'validatorKey', 'constraints', 'inner'),
    clean: replacing(
      [/`[^`]*`(?= is not a valid|, length)|(?<=` \()[^`)]*(?=\) is )/g, OMITTED],
      [/( for value )(?:.*?(?= \(type )|.*)/gs, `$1${OMITTED}`],
    ),
  },
  { matches: (has) => has('input') && has('received'), payloadKey: /^received$/ },
  { matches: (has) => has('_original') && has('details'), payloadKey: /^original$/ },
  // A row that an ORM did not find.
  { matches: (has) => (has('criteria') && has('entityClass')) || (has('filter') && has('query')) },
];

export function shapesOf(value: object): readonly Shape[] {
  const keys = new Set(Object.getOwnPropertyNames(value));
  const has: Has = (...wanted) => wanted.some((key) => keys.has(key));
  return SHAPES.filter((shape) => shape.matches(has, value));
}
