// The signal and the deadlines that apply to the running code. Copies of callwrap share
// these objects, so they use only each other's fields, and no methods.

import { AsyncLocalStorage } from 'node:async_hooks';
import { currentClock } from '../contract/clock.js';
import { check, describeValue } from '../contract/options.js';
import { processWide } from '../contract/settings.js';
import type { Deadline } from '../contract/types.js';
import { eitherSignal } from './either-signal.js';

/** An AbortController costs microseconds, so a signal is made only when somebody asks. */
type SignalGetter = () => AbortSignal | undefined;

export interface Scope {
  readonly signal: SignalGetter;
  /** The innermost deadline. */
  readonly deadline?: RunningDeadline;
  /** The signals that were added inside that deadline, which outlast it. */
  readonly added?: SignalGetter;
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

const spentInQueue = processWide('spentInQueue', () => new WeakSet<object>());

/** A deadline as the calls under it know it: how long is left, and where the time has gone. */
export class RunningDeadline implements Deadline {
  readonly at: number;
  outer: Scope | undefined = currentScope();
  /** Whether its function has settled. */
  hasEnded = false;
  /** The calls under it that wait in a queue, and the time for which any has so far. */
  waiting = 0;
  waitingSince = 0;
  waitedMs = 0;
  /** The error of the attempt that a call under it is retrying. */
  lastFailure: { readonly cause: unknown } | undefined;

  constructor(readonly ms: number) {
    this.at = currentClock().now() + ms;
  }

  run<T>(signal: SignalGetter, fn: () => T): T {
    return inScope({ signal, deadline: this }, fn);
  }

  expire<E extends Error>(create: (options: ErrorOptions | undefined) => E): E {
    const error = create(this.lastFailure);
    // Work that got less than half of its time has not been shown to be slow.
    if (this.waiting > 0 || this.waitedMs >= this.ms / 2) spentInQueue.add(error);
    return error;
  }

  end(): void {
    this.hasEnded = true;
    // Jobs that each start the next before they end would otherwise hold all that came before.
    this.outer = forNewWork(this.outer);
    this.lastFailure = undefined;
  }
}

export function wasSpentInQueue(error: object): boolean {
  return spentInQueue.has(error);
}

/** The deadlines around the running code, innermost first. */
export function enclosingDeadlines(): RunningDeadline[] {
  const found: RunningDeadline[] = [];
  for (let each = currentScope()?.deadline; each; each = each.outer?.deadline) found.push(each);
  return found;
}

/** The time until an enclosing `timeout` ends the running code, or `undefined` if none will. */
export function remainingMs(): number | undefined {
  const ends = enclosingDeadlines().flatMap(({ at, hasEnded }) => (hasEnded ? [] : [at]));
  const left = ends.reduce((soonest, at) => Math.min(soonest, at), Infinity) - currentClock().now();
  return left === Infinity ? undefined : Math.max(0, left);
}

/** Tells `deadlines` that a call waits in a queue, until the returned function is called. */
export function waitUnder(deadlines: readonly RunningDeadline[]): () => void {
  const clock = currentClock();
  for (const each of deadlines) if (each.waiting++ === 0) each.waitingSince = clock.now();
  return () => {
    for (const each of deadlines) {
      if (--each.waiting === 0) each.waitedMs += clock.now() - each.waitingSince;
    }
  };
}

/** Tells `deadlines` of an error that is being retried, until the returned function is called. */
export function retryUnder(deadlines: readonly RunningDeadline[], cause: unknown): () => void {
  const failure = { cause };
  for (const each of deadlines) each.lastFailure = failure;
  return () => {
    for (const each of deadlines) if (each.lastFailure === failure) each.lastFailure = undefined;
  };
}
