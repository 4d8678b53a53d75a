// A consumer may let go of a generator, a stream or an Observable without ending it.
import { currentClock } from '../../contract/clock.js';

/** A result that nobody has begun to read by then counts as dropped, though something holds it. */
const UNREAD_MS = 60_000;

const collected = new FinalizationRegistry<() => void>((drop) => drop());

/**
 * Calls `onDropped` if `subject` is garbage-collected, or if its `isUnread` is still true after a
 * minute. The callback must hold no reference to the subject. The returned function ends the watch,
 * and returns `false` if it had ended already.
 */
export function watchForDrop(
  subject: object & { isUnread?(): boolean },
  onDropped: () => void,
): () => boolean {
  let isOn = true;
  const stop = (): boolean => {
    if (!isOn) return false;
    isOn = false;
    cancelTimer?.();
    collected.unregister(stop);
    return true;
  };
  const drop = (): void => {
    if (stop()) onDropped();
  };
  const reference = subject.isUnread && new WeakRef(subject);
  const dropIfUnread = (): void => {
    if (reference?.deref()?.isUnread?.() !== false) drop();
  };
  const cancelTimer =
    reference && currentClock().schedule(dropIfUnread, UNREAD_MS, { unref: true });
  collected.register(subject, drop, stop);
  return stop;
}
