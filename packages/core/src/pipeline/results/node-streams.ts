import { errorMonitor } from 'node:events';
import { finished, type Readable } from 'node:stream';
import { classNameOf, isError, readData } from '../../contract/inspect.js';
import { hasBeenRead, isNodeStream, isWebStream } from '../../shapes/streams.js';
import type { StreamEnd, Tap } from './tap.js';

/** Adds no `error` listener, with which an unhandled error would no longer be thrown. */
export function tapReadable(stream: object, onEnd: (end: StreamEnd) => void): Tap | undefined {
  if (!isNodeStream(stream)) return;
  const over = (emitted?: unknown): void => {
    // What it was destroyed with, which a failed clean-up may have wrapped since.
    const error = stream.errored ?? emitted;
    if (stream.readableEnded) onEnd({ how: 'done' });
    else if (error && !wasStopped(stream, error)) onEnd({ how: 'failed', error });
    else onEnd({ how: stream.readableDidRead ? 'done' : 'unwanted' });
  };
  const ended = (): void => onEnd({ how: 'done' });
  const closed = (): void => over();
  stream.on('end', ended).on('close', closed).on(errorMonitor, over);
  if (stream.readableEnded || stream.destroyed) over();
  return {
    wasRead: () => hasBeenRead(stream),
    remove: () => void stream.off('end', ended).off('close', closed).off(errorMonitor, over),
  };
}

/** Node stops a stream whose consumer has left by destroying it, with an error of its own making. */
function wasStopped(stream: Readable, error: unknown): boolean {
  if (!isError(error)) return false;
  const code = readData(error, 'code');
  if (code === 'ERR_STREAM_PREMATURE_CLOSE') return true;
  if (code === 'ABORT_ERR' || code === 'UND_ERR_ABORTED') return !Object.hasOwn(error, 'cause');
  // An HTTP response is stopped through its request.
  return code === 'ECONNRESET' && Object(Reflect.get(stream, 'req')).aborted === true;
}

/** `finished` takes no lock, and sees a cancelled stream as one that has ended. */
export function tapWebStream(stream: object, onEnd: (end: StreamEnd) => void): Tap | undefined {
  if (!isWebStream(stream) || !classNameOf(stream)) return;
  const remove = finished(stream as never, (error) =>
    onEnd(error === undefined ? { how: 'done' } : { how: 'failed', error }),
  );
  return { wasRead: () => hasBeenRead(stream), remove };
}
