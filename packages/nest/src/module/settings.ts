import { configure } from '@callwrap/core';
import { HttpException } from '@nestjs/common';

const isClientError = (error: unknown): boolean =>
  error instanceof HttpException && error.getStatus() < 500;

/** Makes an `HttpException` below 500 expected, and follows streams. Returns the undo function. */
export function addNestSettings(): () => void {
  const before = configure({ expected: undefined, streams: undefined });
  const expected = (error: unknown): boolean =>
    isClientError(error) || Boolean(before.expected?.(error));
  configure({ expected, streams: before.streams ?? true });
  return () => {
    const latest = configure(before);
    if (latest.expected !== expected) configure({ expected: latest.expected });
  };
}
