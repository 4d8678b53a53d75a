// Remembers what a `retry` has given up on, without writing to it.
import { ErrorMap, withCauses } from '@callwrap/core/internal';

/** It counts the marks, so that an error that is thrown again by a later call starts afresh. */
export const exhaustions = { count: 0 };
const marks = new ErrorMap<number>();

export function markExhausted(value: unknown): void {
  marks.set(value, ++exhaustions.count);
}

/** Causes count too, since each layer tends to wrap the error of the one below. */
export function wasExhaustedSince(value: unknown, count: number): boolean {
  return withCauses(value).some((link) => (marks.get(link) ?? 0) > count);
}
