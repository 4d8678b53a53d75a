// Ways to see a stream end that neither start it nor read from it.

import { errorMonitor } from 'node:events';
import { finished, type Readable } from 'node:stream';
import { types } from 'node:util';
import type { Context } from '@opentelemetry/api';
import { classNameOf, hasMethods, isInspectable, readData } from '../../contract/inspect.js';
import type { Next } from '../../contract/types.js';
import {
  hasBeenRead,
  ITERATOR_METHODS,
  isAsyncIterable,
  isNodeStream,
  isWebStream,
  wasStopped,
} from '../../shapes/streams.js';
import { inContext } from '../../telemetry/registry.js';

/** `done` includes a consumer that stops once it has had something. `unread` is one that had nothing. */
export type StreamEnd =
  { readonly how: 'done' | 'unread' } | { readonly how: 'failed'; readonly error: unknown };

type OnEnd = (end: StreamEnd) => void;

export interface Tap {
  wasRead(): boolean;
  /** Undoes whatever it has added to the stream. */
  remove(): void;
}

/** Returns no tap for a value that is no stream, or cannot be watched. `onEnd` may come at once. */
export function tapStream(value: object, onEnd: OnEnd, context?: Context): Tap | undefined {
  if (isNodeStream(value)) return tapNodeStream(value, onEnd);
  if (isWebStream(value) && classNameOf(value)) return tapWebStream(value, onEnd);
  return isAsyncIterable(value) ? tapIterable(value, onEnd, context) : undefined;
}

/** It adds no `error` listener, since with one an unhandled error would no longer be thrown. */
function tapNodeStream(stream: Readable, onEnd: OnEnd): Tap {
  const over = (emitted?: unknown): void => {
    // A failed clean-up may emit another error than the one that the stream was destroyed with.
    const error = stream.errored ?? emitted;
    if (stream.readableEnded) onEnd({ how: 'done' });
    else if (error && !wasStopped(stream, error)) onEnd({ how: 'failed', error });
    else onEnd({ how: stream.readableDidRead ? 'done' : 'unread' });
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

/** `finished` takes no lock, and sees a cancelled stream as one that has ended. */
function tapWebStream(stream: ReadableStream, onEnd: OnEnd): Tap {
  const remove = finished(stream as never, (error) =>
    onEnd(error === undefined ? { how: 'done' } : { how: 'failed', error }),
  );
  return { wasRead: () => hasBeenRead(stream), remove };
}

/** What a loop does on leaving an iterator that has no `return`. */
const leave = (value: unknown): IteratorResult<unknown> => ({ done: true, value });

/**
 * An async iterable tells nobody but its consumer that it has ended. To stay the same object, it gets
 * methods of its own that watch each step, for as long as it is followed. A frozen one gets none.
 */
function tapIterable(value: object, onEnd: OnEnd, context?: Context): Tap | undefined {
  const undo: (() => void)[] = [];
  const watched = new WeakSet<object>();
  let wasRead = false;

  const replace = (target: object, key: PropertyKey, around: (call: Next) => unknown): void => {
    const method = readData(target, key) ?? (key === 'return' && leave);
    if (typeof method !== 'function') return;
    const own = Object.getOwnPropertyDescriptor(target, key);
    const value = function (this: unknown, ...args: unknown[]): unknown {
      return around(() => inContext(context, () => method.apply(this, args)));
    };
    if (!Reflect.defineProperty(target, key, { writable: true, configurable: true, value })) return;
    undo.push(() =>
      own ? Reflect.defineProperty(target, key, own) : Reflect.deleteProperty(target, key),
    );
  };
  const fail = (error: unknown): never => {
    onEnd({ how: 'failed', error });
    throw error;
  };
  const pass = (result: IteratorResult<unknown>): IteratorResult<unknown> => {
    if (result?.done) onEnd({ how: wasRead ? 'done' : 'unread' });
    return result;
  };
  const watch = (iterator: object): void => {
    if (watched.has(iterator)) return;
    watched.add(iterator);
    for (const key of ITERATOR_METHODS) {
      replace(iterator, key, (step) => {
        wasRead ||= key === 'next';
        try {
          const result = step();
          if (key === 'return' && !types.isGeneratorObject(iterator)) pass(leave(undefined));
          return Promise.resolve(result).then(pass, fail);
        } catch (error) {
          return fail(error);
        }
      });
    }
  };

  // A database cursor has a `next` too, which returns rows and is no iterator's.
  if (hasMethods(value, 'next', 'return')) watch(value);
  replace(value, Symbol.asyncIterator, (open) => {
    const iterator = open();
    if (isInspectable(iterator)) watch(iterator);
    return iterator;
  });
  if (undo.length === 0) return undefined;
  return { wasRead: () => wasRead, remove: () => undo.forEach((step) => void step()) };
}
