// What streams and iterators look like, and how to tell whether somebody reads them.

import { Readable } from 'node:stream';
import { hasMethods, isError, read, readData } from '../contract/inspect.js';

export type Stream = Readable | ReadableStream;

export const ITERATOR_METHODS = ['next', 'return', 'throw'] as const;

export function isNodeStream(value: unknown): value is Readable {
  return hasMethods(value, 'pipe', 'read', 'on');
}

export function isWebStream(value: unknown): value is ReadableStream {
  return hasMethods(value, 'getReader');
}

export function isAsyncIterable(value: unknown): boolean {
  return hasMethods(value, Symbol.asyncIterator);
}

export function isIterator(value: unknown): boolean {
  return (
    hasMethods(value, 'next') && (hasMethods(value, Symbol.iterator) || isAsyncIterable(value))
  );
}

/** A connection is nobody's body: other requests may share it, and it is always being read. */
export function isSocket(stream: Stream): boolean {
  return 'remoteAddress' in stream;
}

/** Whether somebody has read from the stream, or is waiting to. */
export function hasBeenRead(stream: Stream): boolean {
  if (!isNodeStream(stream)) {
    return read(stream, 'locked') === true || Readable.isDisturbed(stream as never);
  }
  const hasReader = ['data', 'readable'].some((event) => stream.listenerCount?.(event) > 0);
  return hasReader || stream.readableDidRead || stream.readableFlowing === true;
}

/** Whether all that the stream holds can still be read. */
export function isUnread(stream: Stream): boolean {
  return !hasBeenRead(stream) && read(stream, 'readable') !== false;
}

/** Whether a new reader would get nothing. One that has been peeked at or paused still has data. */
export function isSpent(stream: Stream): boolean {
  if (!isNodeStream(stream)) return hasBeenRead(stream);
  return read(stream, 'readable') !== true || stream.readableFlowing === true;
}

/** Whether it is a form of the form-data package that has begun to be sent. It has no `read`. */
export function isSentForm(value: object): boolean {
  return (
    Object.hasOwn(value, '_released') &&
    readData(value, '_released') === true &&
    hasMethods(value, 'pipe')
  );
}

/** Whether `error` is the one with which Node destroys a stream whose consumer has left. */
export function wasStopped(stream: Readable, error: unknown): boolean {
  if (!isError(error)) return false;
  const code = readData(error, 'code');
  if (code === 'ERR_STREAM_PREMATURE_CLOSE') return true;
  if (code === 'ABORT_ERR' || code === 'UND_ERR_ABORTED') return !Object.hasOwn(error, 'cause');
  // An HTTP response is stopped through its request.
  return code === 'ECONNRESET' && Object(Reflect.get(stream, 'req')).aborted === true;
}
