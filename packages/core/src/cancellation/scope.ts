// The signal and the deadlines that apply to the running code. Copies of callwrap share
// these objects, so they are plain data.

import { AsyncLocalStorage } from 'node:async_hooks';
import { check, describeValue } from '../contract/options.js';
import { processWide } from '../contract/settings.js';
import { eitherSignal } from './either-signal.js';

/** An AbortController costs microseconds, so a signal is made only when somebody asks. */
export type SignalGetter = () => AbortSignal | undefined;

export interface Scope {
  readonly signal: SignalGetter;
  /** The innermost deadline. */
  readonly deadline?: DeadlineState;
  /** The signals that were added inside that deadline, which outlast it. */
  readonly added?: SignalGetter;
}

export interface DeadlineState {
  /** On the clock of `currentClock()`. */
  readonly at: number;
  outer: Scope | undefined;
  /** Whether its function has settled. */
  hasEnded: boolean;
  /** The calls under it that wait in a queue, and the time for which any has so far. */
  waiting: number;
  waitingSince: number;
  waitedMs: number;
  /** The error of the attempt that a call under it is retrying. */
  lastFailure: { readonly cause: unknown } | undefined;
}

/** Made by the first signal or deadline, so that a process with neither never has to ask it. */
const shared = processWide<{ storage?: AsyncLocalStorage<Scope | undefined> }>('scope', () => ({}));

export function currentScope(): Scope | undefined {
  return shared.storage?.getStore();
}

export function inScope<T>(scope: Scope | undefined, fn: () => T): T {
  shared.storage ??= new AsyncLocalStorage();
  return shared.storage.run(scope, fn);
}

/** Returns a scope like `outer` that `signal` aborts too. */
function joined(outer: Scope | undefined, signal: AbortSignal): Scope {
  return {
    signal: either(outer?.signal(), signal),
    deadline: outer?.deadline,
    added: outer?.deadline && either(outer.added?.(), signal),
  };
}

function either(first: AbortSignal | undefined, second: AbortSignal): SignalGetter {
  let both = first === undefined || first === second ? second : undefined;
  return () => {
    both ??= eitherSignal(first as AbortSignal, second);
    return both;
  };
}

/** The scope for work that begins now: a deadline does not cover what begins after its function. */
export function forNewWork(scope: Scope | undefined): Scope | undefined {
  if (!scope?.deadline?.hasEnded) return scope;
  const outer = forNewWork(scope.deadline.outer);
  const added = scope.added?.();
  return added ? joined(outer, added) : outer;
}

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
