// Between a call and the first subscription of its Observable, the function's work may be running
// already. A limit keeps its admission over that gap, which ends with the turn of the event loop.

import type { Call } from '../../contract/types.js';
import { isColdObservable } from '../../shapes/observables.js';
import type { LayerCall } from '../run/layer-call.js';

/** Past this many callbacks in one turn, the oldest runs at once. */
const MAX_DUE = 10_000;

// It is read at import, before a test runner's fake timers can replace it.
const { nextTick } = process;
const due = new Set<() => void>();
let isTurnOver = false;

/** Runs `callback` once no microtask is left. An `await` before a subscription still comes first. */
export function afterThisTurn(callback: () => void): void {
  if (due.size === 0) void Promise.resolve().then(() => nextTick(runDue, Infinity));
  if (isTurnOver) callback();
  else if (due.add(callback).size > MAX_DUE) runDue(1);
}

function runDue(count: number): void {
  isTurnOver = true;
  for (const callback of due) {
    if (count-- === 0) break;
    due.delete(callback);
    callback();
  }
  isTurnOver = false;
}

/** Whether the function will not run, since a subscription is to get its earlier result. */
export function isReplay(call: Call): boolean {
  return (call as LayerCall).above?.replaying() !== undefined;
}

/** In an assembly a layer runs `next` at once or returns nothing. It must not wait or report a refusal. */
export function isAssembly(call: Call): boolean {
  return (call as LayerCall).phase === 'assembly';
}

/** Whether this is the first subscription of a call that the layer has admitted already. */
export function continuesCall(call: Call): boolean {
  return (call as LayerCall).continues !== undefined;
}

/** The admissions that one limit keeps for first subscriptions. */
export class Reservations<T> {
  readonly held: Map<Call | undefined, T> = new Map();

  constructor(readonly onExpired?: (admission: T) => void) {}

  /** Keeps `admission` if `result` is an Observable that has yet to be subscribed to. */
  keep(call: Call, result: unknown, admission: T): boolean {
    if ((call as LayerCall).phase === 'subscription' || !isColdObservable(result)) return false;
    this.held.set(call, admission);
    afterThisTurn(() => this.held.delete(call) && this.onExpired?.(admission));
    return true;
  }

  /** The admissions that count against this call. None counts against a subscription. */
  countFor(call: Call): number {
    return (call as LayerCall).phase === 'subscription' ? 0 : this.held.size;
  }

  /** Returns what was kept for this subscription, if it is still there. */
  claim(call: Call): T | undefined {
    const { continues } = call as LayerCall;
    const admission = continues && this.held.get(continues);
    if (continues) this.held.delete(continues);
    return admission;
  }
}
