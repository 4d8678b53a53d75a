// How clients report an abort, and where callers keep their signals. These are facts for the
// verdict, which alone says what they mean for a call.
import { types } from 'node:util';
import { classNameOf, isError, isObject, readData, readErrorField } from '../contract/inspect.js';

const MAX_CAUSES = 8;
/** Of the arguments, and of the properties of each. */
const MAX_PLACES = 100;

/** Some clients leave `name` as Error, so a class's name counts too. */
const ABORT_NAMES = new Set<unknown>(['AbortError', 'CanceledError', 'APIUserAbortError']);

/** What is left of an abort that struck midway: a body cut short, or gRPC's CANCELLED. */
const CUT_SHORT = new Set<unknown>(['ECONNRESET', 'ERR_STREAM_PREMATURE_CLOSE', 'ABORTED', 1]);

/**
 * Whether `error` is an abort, whoever asked for it: `signal`'s reason or an error caused by it, or
 * what fetch, Node, axios and OpenAI-style clients throw for one.
 */
export function isCancellation(error: unknown, signal?: AbortSignal): boolean {
  if (signal?.aborted && signal.reason === error) return true;
  if (!isError(error)) return false;
  if (signal?.aborted && signal.reason === readData(error, 'cause')) return true;
  // ioredis calls a command so whose connection was lost.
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
    causesOf(error).some(isNamedTimeout) || (isAborted(signal) && isNamedTimeout(signal.reason))
  );
}

/** Whether work that was given `signal`, which has aborted, could have answered with `error`. */
export function answersAbort(error: unknown, signal: AbortSignal): boolean {
  return causesOf(error).some(
    (link) =>
      isCancellation(link, signal) ||
      isNamedTimeout(link) ||
      (isObject(link) && CUT_SHORT.has(readData(link, 'code'))),
  );
}

/** The aborted signals among `args` and their direct properties. */
export function abortedAmong(args: readonly unknown[]): AbortSignal[] {
  return args.slice(0, MAX_PLACES).filter(isObject).flatMap(placesIn).filter(isAborted);
}

function placesIn(arg: object): unknown[] {
  if (types.isProxy(arg) || ArrayBuffer.isView(arg) || Array.isArray(arg)) return [];
  const own = Object.keys(arg)
    .slice(0, MAX_PLACES)
    .map((key) => readData(arg, key));
  return [arg, ...own, signalOfBuiltIn(arg)];
}

/** These two have it behind a getter, which is the runtime's and so safe to run. */
function signalOfBuiltIn(value: object): unknown {
  const type = classNameOf(value);
  if (type !== 'AbortController' && !/^_?(Next)?Request$/.test(type ?? '')) return undefined;
  try {
    return (value as Request).signal;
  } catch {
    return undefined;
  }
}

function isAborted(value: unknown): value is AbortSignal {
  if (!isObject(value) || classNameOf(value) !== 'AbortSignal') return false;
  try {
    return (value as AbortSignal).aborted;
  } catch {
    // The prototype itself, or an imitation.
    return false;
  }
}

function isNamedTimeout(error: unknown): boolean {
  return isError(error) && readErrorField(error, 'name') === 'TimeoutError';
}

/** The error and its causes, outermost first. */
function causesOf(error: unknown): unknown[] {
  const chain = [error];
  for (const link of chain) {
    const cause = isObject(link) ? readData(link, 'cause') : undefined;
    if (cause !== undefined && chain.length < MAX_CAUSES) chain.push(cause);
  }
  return chain;
}
