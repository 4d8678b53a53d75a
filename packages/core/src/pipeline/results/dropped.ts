import { currentClock } from '../../contract/clock.js';

/** A stream that nobody has begun to read by then is taken for dropped, though something holds it. */
const UNREAD_MS = 60_000;

/** It must live exactly as long as the stream can still be read. */
export interface Watched {
  wasRead(): boolean;
}

const collected = new FinalizationRegistry<() => void>((drop) => drop());

/**
 * Calls `onDropped` if the stream is collected, or stays unread, before the function that this
 * gives is called. `onDropped` must not lead to the stream, which could then never be collected.
 */
export function unlessEnded(watched: Watched, onDropped: () => void): () => void {
  const reference = new WeakRef(watched);
  const cancel = (): void => {
    cancelTimer();
    collected.unregister(reference);
  };
  const drop = (): void => {
    cancel();
    onDropped();
  };
  const dropIfUnread = (): void => {
    if (!reference.deref()?.wasRead()) drop();
  };
  const cancelTimer = currentClock().schedule(dropIfUnread, UNREAD_MS, { unref: true });
  collected.register(watched, drop, reference);
  return cancel;
}
