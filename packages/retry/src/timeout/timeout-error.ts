import { CallwrapError } from '@callwrap/core';

export class TimeoutError extends CallwrapError {
  override readonly name = 'TimeoutError';
  readonly code = 'CALLWRAP_TIMEOUT';

  constructor(
    call: string,
    readonly timeoutMs: number,
    options?: ErrorOptions,
  ) {
    super(`${call} timed out after ${timeoutMs} ms`, options);
  }

  get retryable(): boolean {
    return true;
  }
}
