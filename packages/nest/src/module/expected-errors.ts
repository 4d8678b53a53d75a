// Tells the errors that an application throws on purpose, to answer a caller or to steer a queue.
// The packages that declare them are optional, so they are known by shape and by class name.
import { hasMethods, isError, isInspectable, isObject, readData } from '@callwrap/core/internal';
import { HttpException } from '@nestjs/common';
import { codesIn, whoseFault, withGrpcName } from './error-codes.js';

/** A bundler that meets a name twice makes it `WsException2`, `WsException$1` or `ws_WsException`. */
const WS_EXCEPTION = /(^|_)WsException\$?\d*$/;
const JOB_MOVED = /(^|_)(Delayed|Waiting|WaitingChildren)Error\$?\d*$/;
/** The default messages of those three, and the one by which BullMQ knows its `RateLimitError`. */
const JOB_MESSAGE = /^bullmq:(movedTo(Delayed|Wait|WaitingChildren)|rateLimitExceeded)$/;

const dataAt = (value: unknown, ...path: string[]): unknown =>
  path.reduce((holder, key) => (isObject(holder) ? readData(holder, key) : undefined), value);

const matches = (pattern: RegExp, text: unknown): boolean =>
  typeof text === 'string' && pattern.test(text);

function extendsClass(value: unknown, name: RegExp): boolean {
  if (!isInspectable(value)) return false;
  const ownName = dataAt(value, 'constructor', 'name');
  return matches(name, ownName) || extendsClass(Object.getPrototypeOf(value), name);
}

function isHttpClientError(error: unknown): boolean {
  return error instanceof HttpException && error.getStatus() < 500;
}

/** `RpcException` and `WsException` have `initMessage`, and Nest 12's `GrpcException` has `getCode`. */
function holdsReply(error: Error): error is Error & { getError(): unknown } {
  return hasMethods(error, 'getError', 'initMessage') || hasMethods(error, 'getError', 'getCode');
}

function isDeliberateReply(error: Error & { getError(): unknown }): boolean {
  const reply = error.getError();
  // A wrapped error, such as a gRPC client's, was not written for the caller, whatever its code.
  // `KafkaRetriableException` returns itself, and is a failure too.
  if (isError(reply)) return isHttpClientError(reply);
  if (extendsClass(error, WS_EXCEPTION)) return whoseFault(codesIn(reply)) !== 'server';
  // With no code, gRPC answers UNKNOWN, which is the server's fault.
  return whoseFault(codesIn(reply).map(withGrpcName)) === 'client';
}

/** GraphQL sends the `extensions` of any error to the client, so the class does not matter. */
function isGraphQLClientError(error: Error): boolean {
  const extensions = dataAt(error, 'extensions');
  // Apollo's data sources and gateway turn another service's 401 or 403 into a client's code.
  if (dataAt(extensions, 'response', 'url') !== undefined) return false;
  const codes = [...codesIn(extensions), dataAt(extensions, 'http', 'status')];
  return whoseFault([...codes, mercuriusCodeOf(error)]) === 'client';
}

function mercuriusCodeOf(error: Error): unknown {
  const code = dataAt(error, 'code');
  if (matches(/^MER_ERR_/, code)) return code;
  // `ErrorWithProps` always has `extensions`, and has the status 200 if it was given none.
  const status = Object.hasOwn(error, 'extensions') ? dataAt(error, 'statusCode') : undefined;
  return status === 200 ? undefined : status;
}

/** Whether BullMQ puts the job back for later, and counts no failed attempt. */
function postponesJob(error: Error): boolean {
  return (
    matches(JOB_MESSAGE, dataAt(error, 'message')) ||
    matches(JOB_MOVED, dataAt(error, 'name')) ||
    extendsClass(error, JOB_MOVED)
  );
}

export function isExpectedError(error: unknown): boolean {
  try {
    if (isHttpClientError(error)) return true;
    if (!isError(error)) return false;
    if (holdsReply(error)) return isDeliberateReply(error);
    return isGraphQLClientError(error) || postponesJob(error);
  } catch {
    // A subclass's `getError` or a proxy threw. The application's own rule is still to be asked.
    return false;
  }
}
