// Follows a returned stream to its end. It is tapped once, however many calls and layers pass it on.

import { AsyncResource } from 'node:async_hooks';
import type { Context } from '@opentelemetry/api';
import { isInspectable } from '../../contract/inspect.js';
import { looksThenable } from '../../shapes/promises.js';
import { watchForDrop } from './dropped.js';
import { type StreamEnd, type Tap, tapStream } from './taps.js';

/** Further calls that return one and the same stream end on return. */
const MAX_LISTENERS = 100;

const followed = new WeakMap<object, FollowedStream>();

class FollowedStream {
  /** By a token, so that a listener can be removed by code that must not keep it alive. */
  readonly listeners = new Map<object, (end: StreamEnd) => void>();
  readonly tap: Tap | undefined;
  end: StreamEnd | undefined;

  constructor(
    readonly stream: object,
    context: Context | undefined,
  ) {
    this.tap = tapStream(stream, (end) => this.#finish(end), context);
    if (this.end) this.tap?.remove();
    else if (this.tap) followed.set(stream, this);
  }

  isUnread(): boolean {
    return !this.tap?.wasRead();
  }

  remove(token: object): void {
    if (!this.listeners.delete(token) || this.listeners.size > 0) return;
    followed.delete(this.stream);
    this.tap?.remove();
  }

  #finish(end: StreamEnd): void {
    this.end ??= end;
    for (const [token, listener] of this.listeners) {
      this.remove(token);
      listener(end);
    }
  }
}

/**
 * Calls `onEnd`, in the present async context, when the stream ends. If the stream is dropped, it
 * calls `onDropped`, which must hold no reference to it. It returns `false` for what it cannot follow.
 */
export function followStream(
  value: unknown,
  context: Context | undefined,
  onEnd: (end: StreamEnd) => void,
  onDropped: () => void,
): boolean {
  if (!isInspectable(value) || looksThenable(value)) return false;
  let stream: FollowedStream;
  try {
    stream = followed.get(value) ?? new FollowedStream(value, context);
  } catch {
    // It only looks like a stream, as a polyfill's web stream does.
    return false;
  }
  if (!stream.tap || stream.listeners.size >= MAX_LISTENERS) return false;
  if (stream.end) onEnd(stream.end);
  else {
    const token = {};
    const stop = watchForDrop(stream, drop.bind(undefined, new WeakRef(stream), token, onDropped));
    stream.listeners.set(
      token,
      AsyncResource.bind((end: StreamEnd) => stop() && onEnd(end)),
    );
  }
  return true;
}

function drop(stream: WeakRef<FollowedStream>, token: object, onDropped: () => void): void {
  stream.deref()?.remove(token);
  onDropped();
}
