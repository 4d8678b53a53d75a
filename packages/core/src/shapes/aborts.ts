// How clients report an abort, and where callers keep their signals.
import {
  classNameOf,
  isError,
  isInspectable,
  isObject,
  read,
  readData,
  readErrorField,
  valuesOf,
} from '../contract/inspect.js';
import { withCauses } from './causes.js';

const MAX_ARGUMENTS = 100;

/** Some clients leave `name` as Error, so a class's name counts too. */
const ABORT_NAMES = new Set<unknown>(['AbortError', 'CanceledError', 'APIUserAbortError']);

/** The codes of an abort in the middle of a response: a body cut short, or gRPC's CANCELLED. */
const CUT_SHORT = new Set<unknown>(['ECONNRESET', 'ERR_STREAM_PREMATURE_CLOSE', 'ABORTED', 1]);

/**
 * Whether `error` is an abort, whoever asked for it: `signal`'s reason or an error caused by it, or
 * what fetch, Node, axios and OpenAI-style clients throw for one.
 */
export function isCancellation(error: unknown, signal?: AbortSignal): boolean {
  if (signal?.aborted && signal.reason === error) return true;
  if (!isError(error)) return false;
  if (signal?.aborted && signal.reason === readData(error, 'cause')) return true;
  // ioredis fails a command with an AbortError when its connection is lost.
  if (Object.hasOwn(error, 'command')) return false;
  const name = readErrorField(error, 'name');
  return ABORT_NAMES.has(name === 'Error' ? classNameOf(error) : name);
}

/** Whether `error` is a `TimeoutError`, or an abort whose visible reason is one. */
export function isTimeout(error: unknown): boolean {
  if (!isCancellation(error)) return isNamedTimeout(error);
  // axios keeps no cause, but the request's own signal.
  const config = readData(error as Error, 'config');
  const signal = isObject(config) ? readData(config, 'signal') : undefined;
  return (
    withCauses(error).some(isNamedTimeout) || (isAborted(signal) && isNamedTimeout(signal.reason))
  );
}

/** Whether the abort of `signal` can explain `error`. */
export function isCausedByAbort(error: unknown, signal: AbortSignal): boolean {
  return withCauses(error).some(
    (link) =>
      isCancellation(link, signal) ||
      isNamedTimeout(link) ||
      (isObject(link) && CUT_SHORT.has(readData(link, 'code'))),
  );
}

/** The aborted signals among `args` and their direct properties. */
export function abortedAmong(args: readonly unknown[]): AbortSignal[] {
  return args
    .slice(0, MAX_ARGUMENTS)
    .filter(isInspectable)
    .filter((arg) => !ArrayBuffer.isView(arg) && !Array.isArray(arg))
    .flatMap((arg) => [arg, ...valuesOf(arg), signalOfBuiltIn(arg)])
    .filter(isAborted);
}

/** An AbortController and a fetch Request keep it behind a getter, which is safe to run. */
function signalOfBuiltIn(value: object): unknown {
  const type = classNameOf(value);
  return /^(?:AbortController|_?(?:Next)?Request)$/.test(type ?? '') && read(value, 'signal');
}

function isAborted(value: unknown): value is AbortSignal {
  return isObject(value) && classNameOf(value) === 'AbortSignal' && read(value, 'aborted') === true;
}

function isNamedTimeout(error: unknown): boolean {
  return isError(error) && readErrorField(error, 'name') === 'TimeoutError';
}
