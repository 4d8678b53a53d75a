// The one place that decides how a call ended. Span, line, metric and every policy ask it.

import { isCallwrapError } from '../contract/errors.js';
import { settings } from '../contract/settings.js';
import type { AnyFunction, Verdict } from '../contract/types.js';
import { abortedAmong, isCancellation, isCausedByAbort, isTimeout } from '../shapes/aborts.js';
import { currentScope, type Scope, wasSpentInQueue } from './scope.js';

/** The part of a call's record that the verdict reads. */
export interface JudgedCall {
  readonly args: readonly unknown[];
  readonly signal?: AbortSignal;
  readonly plan: { readonly name: string } & Record<'expected' | 'failed', readonly AnyFunction[]>;
  ask(option: string, rule: AnyFunction, value: unknown): unknown;
}

const SUCCESS: Verdict = Object.freeze({ status: 'return', kind: 'value', error: undefined });

/** Decides how a call ended that threw `value`, or returned it. */
export function judge(call: JudgedCall, threw: boolean, value: unknown): Verdict {
  const error = threw ? value : errorIn(call, value);
  return threw || error ? judgeError(call, error, currentScope()) : SUCCESS;
}

/** `scope` is the one in which the call was made. */
export function judgeError(call: JudgedCall, error: unknown, scope: Scope | undefined): Verdict {
  const reasons = [scope?.signal(), call.signal, ...abortedAmong(call.args)]
    .filter((signal) => signal?.aborted && isCausedByAbort(error, signal))
    .map((signal): unknown => signal?.reason);
  if (reasons.length > 0) {
    // Under an enclosing `timeout` it was this call that was slow, unless its caller aborted too.
    return reasons.every(isOverdue)
      ? { status: 'cancelled', kind: 'overdue', error: reasons[0] }
      : { status: 'cancelled', kind: 'cancelled', error };
  }
  const isExpected = firstAnswer(call, 'expected', error);
  return { status: isExpected ? 'expected' : 'error', kind: kindOf(error), error };
}

function kindOf(error: unknown): Verdict['kind'] {
  if (isCallwrapError(error)) return isOverdue(error) ? 'deadline' : 'refusal';
  if (isTimeout(error)) return 'deadline';
  return isCancellation(error) ? 'abort' : 'error';
}

/** Whether it is the error of a `timeout` whose time went to the work, and not to a queue. */
function isOverdue(error: unknown): boolean {
  return isCallwrapError(error) && isTimeout(error) && !wasSpentInQueue(error);
}

function errorIn(call: JudgedCall, result: unknown): unknown {
  const error = firstAnswer(call, 'failed', result);
  return error === true ? new Error(`${call.plan.name} gave a result that failed`) : error;
}

/** The function's own rules come before the one for all calls. */
function firstAnswer(call: JudgedCall, option: 'expected' | 'failed', value: unknown): unknown {
  for (const rule of call.plan[option]) {
    const answer = call.ask(option, rule, value);
    if (answer) return answer;
  }
  const rule = settings[option];
  return rule && call.ask(option, rule, value);
}
