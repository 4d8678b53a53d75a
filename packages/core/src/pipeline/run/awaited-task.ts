import { types } from 'node:util';
import type { Next } from '../../contract/types.js';
import { WatchedPromise } from '../../shapes/watched-promise.js';
import { Task } from './task.js';

/**
 * Runs a call as a task that its caller joins by waiting for the promise, and not before. Anything
 * but a promise cannot be watched. It closes the task at once, and so counts as awaited.
 */
export function joinedWhenAwaited(enter: Next): unknown {
  const task = new Task(undefined, true);
  let result: unknown;
  try {
    result = task.run(enter);
  } finally {
    if (!types.isPromise(result)) task.close();
  }
  if (!types.isPromise(result)) return result;
  const closing = result.then(
    (value) => {
      task.close();
      return value;
    },
    (error: unknown) => {
      task.close();
      throw error;
    },
  );
  return WatchedPromise.watch(closing, () => task.join());
}
