// One stream is followed once, however many calls and layers hand it on.
import { AsyncResource } from 'node:async_hooks';
import { types } from 'node:util';
import type { Context } from '@opentelemetry/api';
import { isObject } from '../../contract/inspect.js';
import { looksThenable } from '../../shapes/promises.js';
import { unlessEnded, type Watched } from './dropped.js';
import { tapIterable } from './iterables.js';
import { tapReadable, tapWebStream } from './node-streams.js';
import type { StreamEnd, Tap, Tapper } from './tap.js';

/** Further calls that give one and the same stream end on return. */
const MAX_FOLLOWERS = 100;

const TAPPERS: Tapper[] = [tapReadable, tapWebStream, tapIterable];

const followings = new WeakMap<object, Following>();

interface Follower {
  readonly onEnd: (end: StreamEnd) => void;
  readonly cancel: () => void;
}

class Following implements Watched {
  readonly followers: Set<Follower> = new Set();
  end: StreamEnd | undefined;
  tap: Tap | undefined;

  constructor(
    readonly stream: object,
    context: Context | undefined,
  ) {
    for (const tapper of TAPPERS) this.tap ??= tapper(stream, (end) => this.#finish(end), context);
    if (this.end) this.tap?.remove();
    else if (this.tap) followings.set(stream, this);
  }

  wasRead(): boolean {
    return this.tap?.wasRead() === true;
  }

  forget(follower: Follower): void {
    this.followers.delete(follower);
    if (this.followers.size > 0) return;
    followings.delete(this.stream);
    this.tap?.remove();
  }

  #finish(end: StreamEnd): void {
    this.end ??= end;
    for (const follower of this.followers) {
      this.forget(follower);
      follower.cancel();
      follower.onEnd(end);
    }
  }
}

/**
 * Calls `onEnd`, in the present async context, when the stream ends; or else `onDropped`, which must
 * not lead to the stream. Gives `false`, and calls neither, for what it cannot follow.
 */
export function followStream(
  value: unknown,
  context: Context | undefined,
  onEnd: (end: StreamEnd) => void,
  onDropped: () => void,
): boolean {
  const following = followingOf(value, context);
  if (!following?.tap || following.followers.size >= MAX_FOLLOWERS) return false;
  if (following.end) {
    onEnd(following.end);
    return true;
  }
  const follower = { onEnd: AsyncResource.bind(onEnd), cancel: (): void => {} };
  const drop = dropping(new WeakRef(following), new WeakRef(follower), onDropped);
  follower.cancel = unlessEnded(following, drop);
  following.followers.add(follower);
  return true;
}

function followingOf(value: unknown, context: Context | undefined): Following | undefined {
  if (!isObject(value) || types.isProxy(value) || looksThenable(value)) return undefined;
  try {
    return followings.get(value) ?? new Following(value, context);
  } catch {
    // It only looks like a stream, as a web stream of a polyfill does.
    return undefined;
  }
}

/** A function of its own, so that its closure cannot hold the stream. */
function dropping(
  following: WeakRef<Following>,
  follower: WeakRef<Follower>,
  onDropped: () => void,
): () => void {
  return () => {
    const live = follower.deref();
    if (live) following.deref()?.forget(live);
    onDropped();
  };
}
