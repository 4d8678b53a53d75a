import {
  type CallOption,
  type CommonOptions,
  cancellable,
  check,
  currentSignal,
  type Decorator,
  defineDecorator,
  type Layer,
  type Subscribable,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { LIMIT } from '../limits.js';
import { Race } from './race.js';

export interface TimeoutOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** How long the call may take. Required. */
  ms: number;
  /** Picks the caller's signal out of the arguments. Default: the ambient signal alone. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
  /** Answers in the function's place when the time is up. Default: `TimeoutError`. */
  fallback?: CallOption<This, Args, Result | Awaited<Result>>;
}

export type Timeout = <
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result extends PromiseLike<unknown> | Subscribable = PromiseLike<unknown> | Subscribable,
>(
  options: TimeoutOptions<This, Args, Result>,
) => Decorator<This, Args, Result>;

function setUp(options: TimeoutOptions, target: Target): Layer {
  if (target.isGenerator || target.kind === 'constructor' || target.kind === 'setter') {
    target.refuse('only a function that returns a promise can time out');
  }
  return cancellable(options.signal, (call, next) => {
    const outer = currentSignal();
    if (outer?.aborted) return call.refuse(outer.reason);
    return new Race(call, options, outer).run(next);
  });
}

/** Rejects with `TimeoutError` after `ms`, and aborts `currentSignal()` so that the work can stop. */
export const timeout: Timeout = defineDecorator<TimeoutOptions>('timeout', setUp, {
  options: { ms: check.required(LIMIT), signal: check.function, fallback: check.function },
  perSubscription: true,
});
