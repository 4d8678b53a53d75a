import { currentClock } from '@callwrap/core';
import { withDefaults } from '@callwrap/core/internal';
import { CircuitWindow } from './circuit-window.js';

const DEFAULTS = { failureRate: 0.5, minCalls: 10, windowMs: 30_000, openMs: 10_000, probes: 1 };

export type CircuitState = 'closed' | 'half_open' | 'open';

export interface CircuitStats {
  /** The state that the next call would find. */
  readonly state: CircuitState;
  /** The calls in the window, and the failures among them. Both are 0 unless it is closed. */
  readonly calls: number;
  readonly failures: number;
}

/** What a call says of the dependency. An `answer` is an error that shows it to be alive. */
export type Evidence = 'success' | 'failure' | 'answer' | 'none';

/** The state machine of one circuit. */
export class Circuit {
  settings = DEFAULTS;
  state: CircuitState = 'closed';
  /** Changes with the state. A call that began under an earlier one no longer counts. */
  epoch = 0;
  /** `openMs` after this, probing may begin, or silent probes are written off. */
  #since = 0;
  #probing = 0;
  #probesPassed = 0;
  #window = new CircuitWindow();

  get stats(): CircuitStats {
    const state = this.state === 'open' && this.retryAfterMs === 0 ? 'half_open' : this.state;
    return { state, ...this.#window.tally(currentClock().now(), this.settings.windowMs) };
  }

  get retryAfterMs(): number {
    return Math.max(0, Math.ceil(this.#since + this.settings.openMs - currentClock().now()));
  }

  update(options: Partial<typeof DEFAULTS>): void {
    const settings = withDefaults(options, DEFAULTS);
    if (settings.windowMs !== this.settings.windowMs) this.#window.endStep(currentClock().now());
    this.settings = settings;
    // So that there is a probe left to close it.
    this.#probesPassed = Math.min(this.#probesPassed, settings.probes - 1);
  }

  /** `reserved` probes have been admitted and are yet to be readmitted. */
  admit(reserved: number): boolean {
    if (this.state === 'closed') return true;
    if (this.retryAfterMs === 0) {
      if (this.state === 'open') this.#enter('half_open');
      this.#probing = 0;
    }
    const hasRoom = this.#probing + this.#probesPassed + reserved < this.settings.probes;
    if (this.state === 'open' || !hasRoom) return false;
    this.#probing++;
    this.#since = currentClock().now();
    return true;
  }

  /** Counts a call that was admitted in `epoch` as running again. */
  readmit(epoch: number): void {
    if (epoch === this.epoch && this.state === 'half_open') this.#probing++;
  }

  /** Records how a call ended that was admitted in `epoch`. */
  record(epoch: number, evidence: Evidence): void {
    if (epoch !== this.epoch) return;
    if (this.state !== 'closed') this.#recordProbe(evidence);
    else if (evidence !== 'none') this.#count(evidence === 'failure');
  }

  #recordProbe(evidence: Evidence): void {
    this.#probing = Math.max(0, this.#probing - 1);
    if (evidence === 'failure') this.#enter('open');
    else if (evidence === 'success' && ++this.#probesPassed >= this.settings.probes)
      this.#enter('closed');
  }

  #count(failed: boolean): void {
    const { windowMs, minCalls, failureRate } = this.settings;
    const now = currentClock().now();
    this.#window.count(now, windowMs, failed);
    // A success never opens the circuit: it is the latest word on the dependency.
    if (!failed) return;
    const { calls, failures } = this.#window.tally(now, windowMs);
    if (calls >= minCalls && failures / calls >= failureRate) this.#enter('open');
  }

  #enter(state: CircuitState): void {
    this.state = state;
    this.epoch++;
    this.#since = currentClock().now();
    this.#probing = 0;
    this.#probesPassed = 0;
    this.#window = new CircuitWindow();
  }
}
