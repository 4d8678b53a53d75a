// The verdict and the exception event for an HTTP request's span, by the rules that calls follow.
import type { Span } from '@opentelemetry/api';
import type { Scope } from '../cancellation/scope.js';
import { type JudgedCall, judgeError } from '../cancellation/verdict.js';
import { Capture } from '../capture/capture.js';
import { secretsFor } from '../capture/error-secrets.js';
import type { Verdict } from '../contract/types.js';
import { isCancellation, isTimeout } from '../shapes/aborts.js';
import { isRecordedInTrace } from './failure-marks.js';
import { askRule, faultIn } from './faults.js';
import { recordException } from './spans/exceptions.js';
import { captureFailure } from './stack-gate.js';

/** A request has no arguments, and no rules besides those for all calls. */
const REQUEST: JudgedCall = {
  args: [],
  plan: { name: 'an HTTP request', expected: [], failed: [] },
  ask: (option, rule, value) => askRule(rule, value, faultIn(REQUEST.plan, 'configure', option)),
};

/**
 * Decides how an outgoing request ended that was made in `scope`. Its own signal is out of sight,
 * so `wasAbandoned` says whether it was the application that ended it.
 */
export function judgeRequest(
  error: unknown,
  scope: Scope | undefined,
  wasAbandoned: boolean,
): Verdict['status'] {
  if ((wasAbandoned || isCancellation(error)) && !isTimeout(error)) return 'cancelled';
  return judgeError(REQUEST, error, scope).status;
}

/**
 * Adds the exception event for `error`, without the stack if a call in the same trace has recorded
 * that. Returns the redacted message.
 */
export function recordCause(span: Span, name: string, error: unknown): string | undefined {
  const secrets = secretsFor(error);
  const copy = isRecordedInTrace(error, span)
    ? new Capture(secrets).headline(error)
    : captureFailure(error, name, secrets, true);
  recordException(span, copy);
  return copy.message;
}
