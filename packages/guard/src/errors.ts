import { CallwrapError } from '@callwrap/core';

/** Why a guard stopped a call. All but `refused` point to a fault in the check itself. */
export type Reason = 'refused' | 'not_boolean' | 'check_threw' | 'check_not_awaited';

export interface ValidationIssue {
  /** The argument's index, from 0; `undefined` for the result. */
  readonly position: number | undefined;
  /** The keys that lead from that value to the part at fault. */
  readonly path: readonly PropertyKey[];
  /** The schema library's message, which may quote the value. */
  readonly message: string;
  /** What the check threw, if it did. */
  readonly cause?: unknown;
}

/** Arguments or a result did not pass `validate`. */
export class ValidationError extends CallwrapError {
  override readonly name = 'ValidationError';
  readonly code = 'CALLWRAP_INVALID';
  /** Bad `args` are the caller's fault, and a bad `result` is the function's. */
  readonly subject: 'args' | 'result';
  readonly #issues: readonly ValidationIssue[];

  constructor(message: string, subject: 'args' | 'result', issues: readonly ValidationIssue[]) {
    super(message);
    this.subject = subject;
    this.#issues = issues;
  }

  /** At most 100. It is a getter, so that loggers and `JSON.stringify` leave out their values. */
  get issues(): readonly ValidationIssue[] {
    return this.#issues;
  }

  get retryable(): boolean {
    return false;
  }
}

/** `authorize` did not get `true`. If the check threw, `cause` is what it threw. */
export class ForbiddenError extends CallwrapError {
  override readonly name = 'ForbiddenError';
  readonly code = 'CALLWRAP_FORBIDDEN';
  readonly reason: Reason;

  constructor(message: string, reason: Reason = 'refused', options?: ErrorOptions) {
    super(message, options);
    this.reason = reason;
  }

  get retryable(): boolean {
    return false;
  }
}
