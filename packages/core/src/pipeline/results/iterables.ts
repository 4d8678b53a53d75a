// An async iterable tells nobody but its consumer that it has ended. To stay the same object, it is
// given methods of its own that watch each step, for as long as it is followed.

import { types } from 'node:util';
import type { Context } from '@opentelemetry/api';
import { isObject, readData } from '../../contract/inspect.js';
import type { AnyFunction } from '../../contract/types.js';
import { isAsyncIterable } from '../../shapes/streams.js';
import { inContext } from '../../telemetry/registry.js';
import type { StreamEnd, Tap } from './tap.js';

/** What a loop does on leaving an iterator that has no `return`. */
const leave = (value: unknown): IteratorResult<unknown> => ({ done: true, value });

export function tapIterable(
  value: object,
  onEnd: (end: StreamEnd) => void,
  context: Context | undefined,
): Tap | undefined {
  if (!isAsyncIterable(value)) return;
  const undo: (() => void)[] = [];
  const watched = new WeakSet<object>();
  let wasRead = false;

  const fail = (error: unknown): never => {
    onEnd({ how: 'failed', error });
    throw error;
  };
  const pass = (result: IteratorResult<unknown>): IteratorResult<unknown> => {
    if (result?.done) onEnd({ how: wasRead ? 'done' : 'unwanted' });
    return result;
  };
  const watch = (iterator: object): void => {
    if (watched.has(iterator)) return;
    watched.add(iterator);
    for (const key of ['next', 'return', 'throw'] as const) {
      const method = readData(iterator, key) ?? (key === 'return' ? leave : undefined);
      replace(iterator, key, method, undo, (step) => {
        wasRead ||= key === 'next';
        let result: unknown;
        try {
          result = inContext(context, step);
        } catch (error) {
          return fail(error);
        }
        if (key === 'return' && !types.isGeneratorObject(iterator)) pass(leave(undefined));
        return Promise.resolve(result as IteratorResult<unknown>).then(pass, fail);
      });
    }
  };

  // A database cursor has a `next` too, which gives rows and is no iterator's.
  if (readData(value, 'next') && readData(value, 'return')) watch(value);
  replace(value, Symbol.asyncIterator, readData(value, Symbol.asyncIterator), undo, (open) => {
    const iterator = inContext(context, open);
    if (isObject(iterator) && !types.isProxy(iterator)) watch(iterator);
    return iterator;
  });
  if (undo.length === 0) return;
  return {
    wasRead: () => wasRead,
    remove(): void {
      for (const step of undo) step();
    },
  };
}

/** Puts a method on `target` that hands its call of `method` to `around`. A frozen object is left alone. */
function replace(
  target: object,
  key: PropertyKey,
  method: unknown,
  undo: (() => void)[],
  around: (call: () => unknown) => unknown,
): void {
  if (typeof method !== 'function') return;
  const own = Object.getOwnPropertyDescriptor(target, key);
  const value = function (this: unknown, ...args: unknown[]): unknown {
    return around(() => (method as AnyFunction).apply(this, args));
  };
  if (!Reflect.defineProperty(target, key, { writable: true, configurable: true, value })) return;
  undo.push(() =>
    own ? Reflect.defineProperty(target, key, own) : Reflect.deleteProperty(target, key),
  );
}
