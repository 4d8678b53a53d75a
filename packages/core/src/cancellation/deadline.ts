// A deadline as the calls under it know it: how long is left, and where the time has gone.
import { currentClock } from '../contract/clock.js';
import { processWide } from '../contract/settings.js';
import type { Deadline } from '../contract/types.js';
import {
  currentScope,
  type DeadlineState,
  forNewWork,
  inScope,
  type SignalGetter,
} from './scope.js';

const spentInQueue = processWide('spentInQueue', () => new WeakSet<object>());

export class RunningDeadline implements Deadline, DeadlineState {
  readonly at: number;
  outer: DeadlineState['outer'] = currentScope();
  hasEnded = false;
  waiting = 0;
  waitingSince = 0;
  waitedMs = 0;
  lastFailure: DeadlineState['lastFailure'];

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
export function enclosingDeadlines(): DeadlineState[] {
  const found: DeadlineState[] = [];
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
export function waitUnder(deadlines: readonly DeadlineState[]): () => void {
  const clock = currentClock();
  for (const each of deadlines) if (each.waiting++ === 0) each.waitingSince = clock.now();
  return () => {
    for (const each of deadlines) {
      if (--each.waiting === 0) each.waitedMs += clock.now() - each.waitingSince;
    }
  };
}

/** Tells `deadlines` of an error that is being retried, until the returned function is called. */
export function retryUnder(deadlines: readonly DeadlineState[], cause: unknown): () => void {
  const failure = { cause };
  for (const each of deadlines) each.lastFailure = failure;
  return () => {
    for (const each of deadlines) if (each.lastFailure === failure) each.lastFailure = undefined;
  };
}
