import { check, describeValue } from '../contract/options.js';
import { currentScope, forNewWork, inScope, joined } from './scope.js';

/** The signal of the enclosing `withSignal` or `timeout`, if there is one. */
export function currentSignal(): AbortSignal | undefined {
  return currentScope()?.signal();
}

/** Runs `fn` so that `signal` cancels the decorated calls in it, as an enclosing signal still does. */
export function withSignal<T>(signal: AbortSignal | undefined, fn: () => T): T {
  if (signal === undefined || signal === null) return fn();
  if (typeof signal.aborted !== 'boolean' || typeof signal.addEventListener !== 'function') {
    throw new TypeError(`withSignal: expected an AbortSignal, got ${describeValue(signal)}`);
  }
  return inScope(joined(forNewWork(currentScope()), signal), fn);
}

/** Runs `fn` outside the ambient signal and deadline: a clean-up, or work that outlives its caller. */
export function detached<T>(fn: () => T): T {
  check.function(fn, 'detached: the argument');
  return inScope(undefined, fn);
}

/**
 * Runs `fn` with `currentSignal()` answered by `provide` alone: for a policy that forwards aborts
 * itself. An AbortController costs microseconds, so `provide` can put off making one until somebody
 * asks.
 */
export function replaceSignal<T>(provide: () => AbortSignal | undefined, fn: () => T): T {
  return inScope({ signal: provide }, fn);
}
