import { configure } from '@callwrap/core';
import { isExpectedError } from './expected-errors.js';

/** Makes deliberate answers expected, and follows streams. Returns the undo function. */
export function addNestSettings(): () => void {
  const before = configure({ expected: undefined, streams: undefined });
  const expected = (error: unknown): boolean =>
    isExpectedError(error) || Boolean(before.expected?.(error));
  configure({ expected, streams: before.streams ?? true });
  return () => {
    const latest = configure(before);
    if (latest.expected !== expected) configure({ expected: latest.expected });
  };
}
