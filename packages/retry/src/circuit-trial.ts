import {
  type Call,
  currentSignal,
  type Follower,
  follow,
  isCancellation,
  isThenable,
  type Next,
} from '@callwrap/core';
import { type Circuit, CLOSED, type Verdict } from './circuit.js';
import { ask, ownError } from './error-filter.js';
import { TimeoutError } from './timeout.js';

export interface TrialRules {
  readonly on: ((error: unknown) => unknown) | undefined;
  readonly onResult: ((result: unknown) => unknown) | undefined;
}

/** A call that the circuit has admitted, and tells it how the call ended. */
export class Trial implements Follower {
  readonly #epoch: number;

  constructor(
    readonly call: Call,
    readonly circuit: Circuit,
    readonly rules: TrialRules,
  ) {
    this.#epoch = circuit.epoch;
  }

  run(next: Next): unknown {
    let result: unknown;
    try {
      result = next();
    } catch (error) {
      return this.onError(error);
    }
    return isThenable(result) ? follow(result, this) : this.onValue(result);
  }

  onValue(value: unknown): unknown {
    const { onResult } = this.rules;
    this.#record(onResult && ask(this.call, 'onResult', onResult, value) ? 'failure' : 'success');
    return value;
  }

  onError(error: unknown): never {
    const { on } = this.rules;
    const own = ownError(error);
    // An enclosing timeout arrives as a cancellation, but it is the dependency that was slow.
    const saysNothing = own
      ? !(own instanceof TimeoutError)
      : isCancellation(error, currentSignal());
    if (on ? ask(this.call, 'on', on, error) : !saysNothing) this.#record('failure');
    else this.#record(saysNothing ? 'unknown' : 'ignored');
    throw error;
  }

  #record(verdict: Verdict): void {
    const { call, circuit } = this;
    const before = circuit.state;
    circuit.record(this.#epoch, verdict);
    if (circuit.state === before) return;
    if (circuit.state === CLOSED) call.event('circuit_closed');
    else call.event('circuit_tripped', { open_ms: circuit.settings.openMs }, 'warn');
  }
}
