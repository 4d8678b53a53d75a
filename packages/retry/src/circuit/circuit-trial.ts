import { type Call, isThenable, type Next, type Verdict, whenSettled } from '@callwrap/core';
import { ask } from '@callwrap/core/internal';
import type { Circuit, Evidence } from './circuit.js';

export interface TrialRules {
  readonly on: ((error: unknown) => unknown) | undefined;
  readonly onResult: ((result: unknown) => unknown) | undefined;
}

/** A call that the circuit has admitted, and tells it how the call ended. */
export class Trial {
  readonly #epoch: number;

  constructor(
    readonly call: Call,
    readonly circuit: Circuit,
    readonly rules: TrialRules,
  ) {
    this.#epoch = circuit.epoch;
  }

  run(next: Next): unknown {
    return whenSettled(
      next,
      (value) => this.#onValue(value),
      (error) => {
        const recorded = this.#onError(this.call.judgeError(error), this.call.isAsync);
        if (!recorded) throw error;
        return recorded.then(() => Promise.reject(error));
      },
    );
  }

  #onValue(value: unknown): unknown {
    const { call } = this;
    const { onResult } = this.rules;
    if (saysNothing(call.judgeValue(value))) this.#record('none');
    else if (onResult && ask(call, 'onResult', onResult, value)) this.#record('failure');
    else if (!this.#followsStream(value)) this.#record('success');
    return value;
  }

  #followsStream(value: unknown): boolean {
    const { call, circuit } = this;
    const onEnd = (verdict: Verdict): void =>
      verdict.status === 'return' ? this.#record('success') : void this.#onError(verdict, true);
    return call.followStream(value, onEnd, circuit.record.bind(circuit, this.#epoch, 'none'));
  }

  /** Gives a promise if `on` does. */
  #onError(verdict: Verdict, canWait: boolean): Promise<void> | undefined {
    const { kind, status, error } = verdict;
    const { on } = this.rules;
    const record = (isNamed: boolean): undefined => {
      if (isNamed) this.#record('failure');
      else this.#record(saysNothing(verdict) || kind === 'abort' ? 'none' : 'answer');
    };
    if (saysNothing(verdict)) return record(false);
    if (!on) return record(status !== 'expected' && kind !== 'abort');
    const isNamed = ask(this.call, 'on', on, error, canWait);
    return isThenable(isNamed) ? isNamed.then(record) : record(isNamed);
  }

  #record(evidence: Evidence): void {
    const { call, circuit } = this;
    const before = circuit.state;
    circuit.record(this.#epoch, evidence);
    if (circuit.state === before) return;
    if (circuit.state === 'closed') call.event('circuit_closed');
    else call.event('circuit_tripped', { open_ms: circuit.settings.openMs }, 'warn');
  }
}

/** The caller left, or the call never reached the dependency. */
function saysNothing({ kind }: Verdict): boolean {
  return kind === 'cancelled' || kind === 'refusal';
}
