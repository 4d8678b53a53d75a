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
    this.#record(this.#judge(error));
    throw error;
  }

  #judge(error: unknown): Verdict {
    const { call, rules } = this;
    const signal = [currentSignal(), call.signal].find((each) => each?.aborted);
    const cancelled = isCancellation(error, signal);
    // An enclosing timeout arrives as a cancellation, but it is the dependency that was slow.
    const cause: unknown = cancelled && signal ? signal.reason : error;
    const own = ownError(cause);
    const timedOut = own instanceof TimeoutError;
    if (cancelled && signal && !timedOut) return 'unknown';
    const saysNothing = own ? !timedOut : cancelled;
    if (rules.on ? ask(call, 'on', rules.on, cause) : !saysNothing) return 'failure';
    return saysNothing ? 'unknown' : 'ignored';
  }

  #record(verdict: Verdict): void {
    const { circuit } = this;
    const before = circuit.state;
    circuit.record(this.#epoch, verdict);
    if (circuit.state !== before) this.#reportChange();
  }

  #reportChange(): void {
    const { call, circuit } = this;
    if (circuit.state === CLOSED) call.event('circuit_closed');
    else call.event('circuit_tripped', { open_ms: circuit.settings.openMs }, 'warn');
  }
}
