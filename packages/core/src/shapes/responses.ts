// Where HTTP and RPC clients keep a response, and its status, headers and body.

import {
  classNameOf,
  hasAny,
  hasMethods,
  inherits,
  isError,
  isInspectable,
  isObject,
  read,
  readData,
} from '../contract/inspect.js';
import {
  isAsyncIterable,
  isIterator,
  isNodeStream,
  isSocket,
  isUnread,
  isWebStream,
  type Stream,
} from './streams.js';

/**
 * fetch, undici and OpenAI-style clients describe a response on the result or error itself. axios,
 * got and ky put it in `response`, and the AWS SDK in `$response`.
 */
function responsesIn(value: unknown, get: (holder: object, key: string) => unknown): unknown[] {
  return isObject(value) ? [value, get(value, 'response'), get(value, '$response')] : [];
}

/** The standard HTTP status of a response or of a client's error. It runs getters, as fetch has no other way. */
export function statusOf(value: unknown): number | undefined {
  return responsesIn(value, read)
    .flatMap((response) => [read(response, 'status'), read(response, 'statusCode')])
    .concat(read(value, '$metadata', 'httpStatusCode'))
    .filter(isStatus)
    .find((status) => status < 600);
}

/** Some servers answer with a status above 599. */
export function isStatus(status: unknown): status is number {
  return typeof status === 'number' && status >= 100 && status < 1000;
}

/** A header's lines. `name` is in lower case. gRPC's trailers, in `metadata`, count as headers. */
export function headerLinesOf(value: unknown, name: string): string[] {
  const holders = responsesIn(value, read).map((response) => read(response, 'headers'));
  for (const headers of [...holders, read(value, 'metadata')]) {
    const lines = [lookUp(headers, name)]
      .flat()
      .filter((line) => typeof line === 'string' || typeof line === 'number');
    if (lines.length > 0) return lines.map((line) => String(line).trim());
  }
  return [];
}

export function headerOf(value: unknown, name: string): string | undefined {
  return headerLinesOf(value, name)[0];
}

function lookUp(headers: unknown, name: string): unknown {
  if (typeof headers !== 'object' || headers === null) return undefined;
  try {
    const get = read(headers, 'get');
    if (typeof get === 'function') return get.call(headers, name);
    return read(headers, Object.keys(headers).find((key) => key.toLowerCase() === name) ?? name);
  } catch {
    return undefined;
  }
}

/** A Request or Response of any implementation of fetch. */
export function isFetchMessage(value: unknown): boolean {
  return hasMethods(value, 'arrayBuffer') && hasAny(value, 'bodyUsed');
}

/** A quick first test, since most values are none, and reading descriptors is slow. */
function mayBeStream(value: unknown): boolean {
  try {
    return isInspectable(value) && ('pipe' in value || 'getReader' in value || 'bodyUsed' in value);
  } catch {
    // One of its prototypes is a strict proxy.
    return false;
  }
}

/** The value if it is a stream, or the body of a fetch Request or Response. Never a socket. */
export function streamOf(value: unknown): Stream | undefined {
  if (!mayBeStream(value)) return undefined;
  // undici's body is a stream and looks like a fetch message too. Its `body` getter would lock it.
  const stream = isFetchMessage(value) && !isNodeStream(value) ? read(value, 'body') : value;
  return (isNodeStream(stream) || isWebStream(stream)) && !isSocket(stream) ? stream : undefined;
}

/** The unread streams of a result or an error: itself, or the body of a response in it. */
export function unreadBodiesOf(outcome: unknown): Stream[] {
  const responses = responsesIn(outcome, isError(outcome) ? read : readData)
    .filter(isInspectable)
    .filter((response) => hasAny(response, 'status', 'statusCode', 'headers', '$metadata'));
  // axios keeps a stream in `data`, and the AWS SDK in `Body`. node:http's response is one itself.
  const bodies = responses.flatMap((response) =>
    ['body', 'data', 'Body'].map((key) => readData(response, key)),
  );
  const streams = [...new Set([outcome, ...responses, ...bodies])];
  return streams.flatMap((value) => streamOf(value) ?? []).filter(isUnread);
}

/** Whether a second reader of the result would find it used up. */
export function isSingleUse(result: unknown): boolean {
  if (!isInspectable(result)) return false;
  const isConsumed = isAsyncIterable(result) || isIterator(result) || isFetchMessage(result);
  return isConsumed || unreadBodiesOf(result).length > 0;
}

/** Closes the unread streams in an outcome that nobody will get, which frees their sockets. */
export function discard(outcome: unknown): void {
  for (const stream of unreadBodiesOf(outcome)) {
    // A web stream has `cancel`, and undici's body has `dump`.
    const method = ['cancel', 'dump', 'destroy'].find((name) => hasMethods(stream, name));
    const close = method && readData(stream, method);
    if (close) new Promise((done) => done((close as () => unknown).call(stream))).catch(() => {});
  }
}

/** The facts of an HTTP message or a stream, whose properties lead to sockets and whole servers. */
export function outlineOf(value: object): Record<string, unknown> | undefined {
  const isFetch = isFetchMessage(value) && !isNodeStream(value);
  if (!isFetch && !hasMethods(value, 'pipe', 'on')) return undefined;
  // A subclass's getters are not run.
  const builtIn = isFetch && [Request, Response].find((type) => inherits(value, type.prototype));
  const outline: Record<string, unknown> = { type: classNameOf(value) };
  for (const key of ['method', 'url', 'path', 'status', 'statusCode']) {
    const fact = builtIn ? Reflect.get(builtIn.prototype, key, value) : readData(value, key);
    if (fact && typeof fact !== 'object') outline[key] = fact;
  }
  return outline;
}
