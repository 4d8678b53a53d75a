import { isError, readErrorField } from './capture/inspect.js';

/** The base of every error that callwrap raises in place of a function's own outcome. */
export abstract class CallwrapError extends Error {
  /** Whether the same call may succeed a moment later. By default `retry` leaves the others alone. */
  abstract get retryable(): boolean;
}

/** Whether `error` is an abort: that of fetch, of Node's own APIs, of axios, or `signal`'s reason. */
export function isCancellation(error: unknown, signal?: AbortSignal): boolean {
  if (signal?.aborted && signal.reason === error) return true;
  if (!isError(error)) return false;
  const name = readErrorField(error, 'name');
  return name === 'AbortError' || name === 'CanceledError';
}
