// What the errors of clients look like. They are known by shape and not by class, so that a client
// which nobody has tried is known too. Applications use the same everyday words for their own errors,
// so a key alone is seldom enough: `method` has to be an HTTP method, and `query` has to be SQL.
import { findDescriptor, hasAny, isInspectable, isObject, readData } from '../contract/inspect.js';
import { isRecord } from '../contract/options.js';
import { isStatus } from './responses.js';

/** Where HTTP clients keep the request and the response. */
export const CARRIERS = ['config', 'request', 'req', 'response', 'res', 'options', 'meta'];

const HTTP_METHOD = /^(?:get|head|post|put|patch|delete|options)$/i;
const SQL =
  /^[\s(]*(?:\/\*|--|(?:select|insert|update|delete|replace|merge|with|call|create|alter)\s)/i;
const BODIES = ['request', 'response', 'raw'].flatMap((whose) =>
  ['Body', 'Headers', 'Text'].map((part) => whose + part),
);

const isHttpMethod = (name: unknown): boolean => typeof name === 'string' && HTTP_METHOD.test(name);
const isUrl = (to: unknown): boolean => (typeof to === 'string' ? to.includes('/') : isObject(to));

function textOf(value: object, key: string): string {
  const text = readData(value, key);
  return typeof text === 'string' ? text : '';
}

/** Requests and responses are mostly classes with getters. A getter is not run, and counts as a match. */
function holds(value: object, key: string, test: (held: unknown) => boolean): boolean {
  const descriptor = findDescriptor(value, key);
  return descriptor !== undefined && (descriptor.get !== undefined || test(descriptor.value));
}

/** `isCarrier` says that it stands where a request or a response is expected. */
function isHttpMessage(value: unknown, isCarrier: boolean): boolean {
  if (!isInspectable(value)) return false;
  const has = (...keys: string[]): boolean => hasAny(value, ...keys);
  const status = holds(value, 'status', isStatus) || holds(value, 'statusCode', isStatus);
  const method = holds(value, 'method', isHttpMethod);
  const url = holds(value, 'url', isUrl);
  const headers = has('getHeaders') || holds(value, 'headers', isRecord);
  const isReply = status || isStatus(readData(value, 'code'));
  return (
    has(...BODIES) ||
    (headers &&
      (method || url || (isReply && (isCarrier || has('body', 'data', 'error', 'raw'))))) ||
    ((status || method) && has('body')) ||
    // With a `message` it is the body of the application's own answer, as in Nest's exceptions.
    (isCarrier && status && has('data', 'text', 'json') && !has('message')) ||
    ((status || url) && has('requestData', 'responseData', 'rawResponse')) ||
    (method && url && has('data', 'text', 'json', 'params', 'query', 'payload'))
  );
}

/** Each test gets `has`, which tells whether the error has one of some properties. */
type Test = (has: (...keys: string[]) => boolean, error: object) => boolean;

const isPostgres: Test = (has) => has('code') && has('severity') && has('routine');

const CLIENTS = {
  aws: (has) => has('$metadata') && has('$fault'),
  http: (has, error) =>
    isHttpMessage(error, false) ||
    CARRIERS.some((key) => has(key) && isHttpMessage(readData(error, key), true)) ||
    // gRPC, and undici's parser, which keeps the bytes that it gave up on.
    (has('metadata') && has('details') && typeof readData(error, 'code') === 'number') ||
    (has('data') && textOf(error, 'name') === 'HTTPParserError'),
  /** PostgreSQL's errors of class 22 are about a value, which they quote. */
  postgresValue: (has, error) => isPostgres(has, error) && textOf(error, 'code').startsWith('22'),
  sql: (has, error) =>
    has('sql', 'sqlState', 'sqlMessage', 'driverError') ||
    isPostgres(has, error) ||
    /^(?:ERR_)?SQLITE_|^EREQUEST$/.test(textOf(error, 'code')) ||
    (has('clientVersion') && /^Prisma/.test(textOf(error, 'name'))) ||
    (has('params', 'parameters', 'bindings', 'values') &&
      (['query', 'statement'].some((key) => SQL.test(textOf(error, key))) ||
        textOf(error, 'message').startsWith('Failed query: '))),
  mongodb: (has, error) =>
    has('errorResponse', 'writeErrors') ||
    (has('keyValue', 'errInfo', 'codeName') && typeof readData(error, 'code') === 'number'),
  /** ioredis has `command: { name, args }`, and older clients an upper-case `command` beside `args`. */
  redis(has, error) {
    const command = readData(error, 'command');
    if (!isInspectable(command)) {
      return (
        (has('args') && /^[A-Z]+$/.test(textOf(error, 'command'))) ||
        (has('replies') && has('errorIndexes'))
      );
    }
    return `${Object.keys(command)}` === 'name,args' && !/[a-z][A-Z]/.test(textOf(command, 'name'));
  },
  process: (has, error) =>
    has('spawnargs') ||
    (has('stdout') && has('stderr')) ||
    (has('cmd', 'command') &&
      (has('killed') || (has('exitCode') && has('args', 'stdout', 'stderr')))) ||
    hasAny(readData(error, 'output'), 'stdout'),
  /** A value that mongoose, Sequelize, class-validator or yup has refused. */
  validation: (has) =>
    has('value') &&
    has('path', 'property') &&
    (has('validatorKey', 'constraints', 'inner') ||
      (has('kind') && has('properties', 'stringValue'))),
  valibot: (has) => has('input') && has('received') && has('kind'),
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
