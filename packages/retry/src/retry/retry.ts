import {
  cancellable,
  currentSignal,
  type Decorator,
  defineDecorator,
  type Layer,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { Attempts } from './attempts.js';
import { checkBackoff } from './backoff.js';
import { RETRY_CHECKS, type RetryOptions } from './retry-options.js';
import { RetryRules } from './retry-rules.js';

export type Retry = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: RetryOptions<This, Args, Result>,
  ) => Decorator<This, Args, Result>);

function setUp(options: RetryOptions, target: Target): Layer {
  if (target.isGenerator)
    target.refuse('a generator may fail after it has yielded, and cannot begin again');
  const rules = new RetryRules(options);
  return cancellable(options.signal, (call, next) => {
    const signal = currentSignal();
    if (signal?.aborted) return call.refuse(signal.reason);
    return new Attempts(rules, call, rules.budget ? rules.budget.enter(next) : next, signal).run();
  });
}

/** Calls again after a failure, with backoff. */
export const retry: Retry = defineDecorator<RetryOptions>('retry', setUp, {
  options: RETRY_CHECKS,
  perSubscription: true,
  verify({ backoff }: RetryOptions): void {
    if (typeof backoff === 'object') checkBackoff(backoff);
  },
});
