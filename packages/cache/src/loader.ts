import {
  type AnyFunction,
  type Call,
  currentClock,
  isThenable,
  type Next,
  Task,
} from '@callwrap/core';
import { ask, isSingleUse } from '@callwrap/core/internal';
import type { Flight } from './flight.js';
import type { Key } from './key.js';
import { Load } from './load.js';
import type { Store } from './store.js';

/** A call, and where its entry is. */
export interface Request {
  readonly call: Call;
  readonly next: Next;
  readonly store: Store;
  readonly key: Key;
}

export interface Started {
  readonly flight: Flight;
  readonly load: Load;
  /** A native promise if the load `isPending`, and otherwise the function's value. */
  readonly result: unknown;
}

export interface Keeping {
  readonly when: AnyFunction | undefined;
  readonly keepsOneShots: boolean;
}

/** Runs the function as a load, and stores what is worth keeping. */
export class Loader {
  readonly #keeping: Keeping;
  #hasReturnedValue = false;

  constructor(keeping: Keeping) {
    this.#keeping = keeping;
  }

  /** Throws what the function throws. Nobody waits for a refresh, so its failure is reported here. */
  start(request: Request, kind: 'miss' | 'refresh'): Started {
    const { call, next, store, key } = request;
    const { when } = this.#keeping;
    const flight = store.flight(key) ?? store.begin(key);
    const load = new Load(new Task(call, kind === 'refresh'));
    flight.add(load);

    const report = (err: unknown): void => {
      if (kind === 'refresh' && !load.isAbandoned)
        call.event('cache_refresh_failed', { err }, 'warn');
    };
    const keep = (value: unknown): unknown => {
      const isSpent = !this.#keeping.keepsOneShots && isSingleUse(value);
      if (isSpent) call.event('cache_bypass', { reason: 'one_shot_result' }, 'warn');
      const verdict = call.judgeValue(value);
      if (verdict.status !== 'return') report(verdict.error);
      else if (!isSpent && !load.isAbandoned && (!when || ask(call, 'when', when, value))) {
        store.end(key, flight, {
          value,
          isPromised: load.isPending,
          storedAt: currentClock().now(),
        });
      }
      flight.remove(load);
      load.end({ value, isSingleUse: isSpent });
      return value;
    };
    const fail = (error: unknown): never => {
      const isCancelled = call.judgeError(error).status === 'cancelled';
      if (!isCancelled) report(error);
      flight.remove(load);
      load.end({ error, isCancelled });
      throw error;
    };

    let result: unknown;
    try {
      // Nobody can join the load of a synchronous function, so it is spared an async context.
      const isSync = this.#hasReturnedValue && !call.isAsync;
      result = load.run(isSync ? next : () => load.task.run(next));
    } catch (error) {
      return fail(error);
    }
    load.isPending = isThenable(result);
    if (load.isPending) return { flight, load, result: Promise.resolve(result).then(keep, fail) };
    this.#hasReturnedValue = true;
    return { flight, load, result: keep(result) };
  }
}
