// What the errors of clients look like. They are known by shape and not by class, so that a client
// which nobody has tried is known too. Applications use the same everyday words for their own errors,
// so a key alone is seldom enough: `method` has to be an HTTP method, and `query` has to be SQL.
import {
  findDescriptor,
  hasAny,
  hasMethods,
  isError,
  isInspectable,
  isObject,
  readData,
  readErrorField,
} from '../contract/inspect.js';
import { isRecord } from '../contract/options.js';
import { isStatus } from './responses.js';

/** Where HTTP clients keep the request and the response. */
export const CARRIERS = ['config', 'request', 'req', 'response', 'res', 'options', 'meta'];

const HTTP_METHOD = /^(?:get|head|post|put|patch|delete|options)$/i;
/** It begins like a statement, and has a placeholder or some other sign of being one. */
const SQL =
  /^[\s(]*(?:\/\*|--|(?:select|insert|update|delete|replace|merge|with|call|create|alter)\s.*?(?:[$?:@(=*]|\bfrom\b))/is;
const BODIES = ['request', 'response', 'raw'].flatMap((whose) => [
  `${whose}Body`,
  `${whose}Headers`,
]);
const TEXTS = ['request', 'response', 'raw'].flatMap((whose) => [`${whose}Data`, `${whose}Text`]);

const isHttpMethod = (name: unknown): boolean => typeof name === 'string' && HTTP_METHOD.test(name);
const isUrl = (to: unknown): boolean => (typeof to === 'string' ? to.includes('/') : isObject(to));

function textOf(value: object, key: string): string {
  const text = readData(value, key);
  return typeof text === 'string' ? text : '';
}

/** `isCarrier` says that it stands where a request or a response is expected. */
function isHttpMessage(value: unknown, isCarrier: boolean): boolean {
  if (!isInspectable(value)) return false;
  const has = (...keys: string[]): boolean => hasAny(value, ...keys);
  // Clients' classes have getters, which are not run. Beside `headers`, one counts as a match.
  const holds = (key: string, test: (held: unknown) => boolean): boolean => {
    const descriptor = findDescriptor(value, key);
    return descriptor?.get ? has('headers') : test(descriptor?.value);
  };
  const status = holds('status', isStatus) || holds('statusCode', isStatus);
  const method = holds('method', isHttpMethod);
  const url = holds('url', isUrl);
  if (has(...BODIES) || ((status || url) && has(...TEXTS, 'rawResponse'))) return true;
  if (has('getHeaders') || holds('headers', isRecord)) {
    if (isCarrier || method || url || has('body')) return true;
    // `expose` marks an answer of the application's own, made with http-errors.
    const isReply = status || isStatus(readData(value, 'code'));
    if (isReply && has('data', 'error', 'raw') && !has('expose')) return true;
  }
  const isWebAddress = /^https?:/.test(textOf(value, 'url'));
  if (has('body')) return status || method || isWebAddress || (isCarrier && has('url', 'path'));
  if (method && url && has('params', 'query', 'payload')) return true;
  return has('data', 'text', 'json') && (isWebAddress || (method && url) || (isCarrier && status));
}

function holdsHttpMessage(error: object, key: string): boolean {
  const carrier = readData(error, key);
  // The `response` of Nest's exceptions is the application's own answer, unless it has headers.
  const isOwnAnswer =
    hasMethods(error, 'getResponse') &&
    hasAny(carrier, 'statusCode', 'message') &&
    !hasAny(carrier, 'headers');
  return !isOwnAnswer && isHttpMessage(carrier, true);
}

/** An application's commands are mostly named like its classes, and Redis's in lower case. */
function hasRedisCommand(error: object): boolean {
  const command = Object(readData(error, 'command'));
  if (!Array.isArray(readData(command, 'args'))) return false;
  const isReply = isError(error) && readErrorField(error, 'name') === 'ReplyError';
  return isReply || /^[a-z.]+$|^[A-Z.]+$/.test(textOf(command, 'name'));
}

/** Each test gets `has`, which tells whether the error has one of some properties. */
type Test = (has: (...keys: string[]) => boolean, error: object) => boolean;

const isPostgres: Test = (has) => has('code') && has('severity') && has('routine');

const CLIENTS = {
  aws: (has) => has('$metadata') && has('$fault'),
  http: (has, error) =>
    isHttpMessage(error, false) ||
    CARRIERS.some((key) => has(key) && holdsHttpMessage(error, key)) ||
    // gRPC, and undici's parser, which keeps the bytes that it gave up on.
    (has('metadata') && has('details') && typeof readData(error, 'code') === 'number') ||
    (has('data') && textOf(error, 'name') === 'HTTPParserError'),
  /** PostgreSQL's errors of class 22 are about a value, which they quote. */
  postgresValue: (has, error) => isPostgres(has, error) && textOf(error, 'code').startsWith('22'),
  sql: (has, error) =>
    has('sql', 'sqlState', 'sqlMessage') ||
    (has('driverError') && has('query')) ||
    isPostgres(has, error) ||
    /^(?:ERR_)?SQLITE_|^EREQUEST$/.test(textOf(error, 'code')) ||
    (has('clientVersion') && /^Prisma/.test(textOf(error, 'name'))) ||
    (has('params', 'parameters', 'bindings', 'values') &&
      (['query', 'statement'].some((key) => SQL.test(textOf(error, key))) ||
        textOf(error, 'message').startsWith('Failed query: '))),
  mongodb: (has, error) =>
    has('writeErrors') ||
    (has('errorResponse', 'keyValue', 'errInfo', 'codeName') &&
      (has('errorLabelSet') || typeof readData(error, 'code') === 'number')),
  /** ioredis has `command: { name, args }`, and older clients an upper-case `command` beside `args`. */
  redis: (has, error) =>
    (has('command') && hasRedisCommand(error)) ||
    (Array.isArray(readData(error, 'args')) && /^[A-Z]+$/.test(textOf(error, 'command'))) ||
    (has('replies') && has('errorIndexes')),
  process: (has, error) =>
    has('spawnargs', 'escapedCommand', 'bufferedData', 'stdout', 'stderr') ||
    (has('cmd', 'command') && (has('killed') || (has('exitCode') && has('args')))) ||
    hasAny(readData(error, 'output'), 'stdout'),
  /** A value that mongoose, Sequelize, class-validator or yup has refused. */
  validation: (has) =>
    has('value') &&
    has('path', 'property') &&
    (has('validatorKey', 'constraints', 'inner') ||
      (has('kind') && has('properties', 'stringValue'))),
  valibot: (has, error) =>
    has('input') &&
    has('received') &&
    /^(?:schema|validation|transformation)$/.test(textOf(error, 'kind')),
  joi: (has) => has('_original') && has('details'),
  /** A row that TypeORM or mongoose did not find. */
  notFound: (has) =>
    (has('criteria') && has('entityClass')) || (has('filter') && has('numAffected')),
} satisfies Record<string, Test>;

export type Client = keyof typeof CLIENTS;

/** The kinds of client whose error this is. It may be a plain record, such as a response. */
export function clientsOf(error: object): Client[] {
  const keys = new Set(Object.getOwnPropertyNames(error));
  const has = (...wanted: string[]): boolean => wanted.some((key) => keys.has(key));
  return (Object.keys(CLIENTS) as Client[]).filter((client) => CLIENTS[client](has, error));
}
