const held = new WeakMap<object, { holders: number; undo: () => void }>();

/**
 * Makes a change to something that all applications of a process share, such as a class. It is
 * reference-counted: the first caller makes the change, and the last to release it undoes it.
 */
export function hold(subject: object, change: () => () => void): () => void {
  const entry = held.get(subject) ?? { holders: 0, undo: change() };
  held.set(subject, entry);
  entry.holders++;
  return () => {
    if (--entry.holders > 0) return;
    held.delete(subject);
    entry.undo();
  };
}
