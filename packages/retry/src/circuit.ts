import { currentClock } from '@callwrap/core';

export interface CircuitSettings {
  readonly failureRate: number;
  readonly minCalls: number;
  readonly windowMs: number;
  readonly openMs: number;
  readonly probes: number;
}

/** The values of the metric `callwrap.circuit.state`. */
export const CLOSED = 0;
export const HALF_OPEN = 1;
export const OPEN = 2;
export type State = typeof CLOSED | typeof HALF_OPEN | typeof OPEN;

/** `ignored` is an error that shows the dependency alive; `unknown` one that says nothing of it. */
export type Verdict = 'success' | 'failure' | 'ignored' | 'unknown';

/** The window moves in this many steps, so that its memory is fixed. */
const SLICES = 10;

interface Slice {
  readonly index: number;
  /** Times that are known to lie in it, which saves most calls a division. */
  readonly from: number;
  readonly to: number;
  calls: number;
  failures: number;
}

/** The state machine of one circuit. */
export class Circuit {
  state: State = CLOSED;
  /** Changes with the state. A call that began under an earlier one no longer counts. */
  epoch = 0;
  /** While open, when probing may begin; while half-open, when silent probes are written off. */
  #until = 0;
  #probing = 0;
  #probesPassed = 0;
  /** Newest first. */
  #slices: Slice[] = [];

  constructor(readonly settings: CircuitSettings) {}

  /** The state that the next call would find. */
  get reportedState(): State {
    return this.state === OPEN && this.retryAfterMs === 0 ? HALF_OPEN : this.state;
  }

  get retryAfterMs(): number {
    return Math.max(0, Math.ceil(this.#until - currentClock().now()));
  }

  admit(): boolean {
    return this.state === CLOSED || this.#admitProbe();
  }

  #admitProbe(): boolean {
    const now = currentClock().now();
    if (now >= this.#until) {
      if (this.state === OPEN) this.#enter(HALF_OPEN);
      this.#probing = 0;
    }
    if (this.state === OPEN || this.#probing + this.#probesPassed >= this.settings.probes)
      return false;
    this.#probing++;
    this.#until = now + this.settings.openMs;
    return true;
  }

  /** Takes in how a call ended that was admitted in `epoch`. */
  record(epoch: number, verdict: Verdict): void {
    if (epoch !== this.epoch) return;
    if (this.state !== CLOSED) this.#recordProbe(verdict);
    else if (verdict !== 'unknown') this.#count(verdict === 'failure');
  }

  #recordProbe(verdict: Verdict): void {
    this.#probing = Math.max(0, this.#probing - 1);
    if (verdict === 'failure') this.#enter(OPEN);
    else if (verdict === 'success' && ++this.#probesPassed >= this.settings.probes)
      this.#enter(CLOSED);
  }

  #count(failed: boolean): void {
    const now = currentClock().now();
    const newest = this.#slices[0];
    const slice = newest && newest.from <= now && now < newest.to ? newest : this.#sliceAt(now);
    slice.calls++;
    // A success never opens the circuit: it is the latest word on the dependency.
    if (failed) this.#countFailure(slice);
  }

  /** Moves the window on to `now`. */
  #sliceAt(now: number): Slice {
    const { windowMs } = this.settings;
    const index = Math.floor((now * SLICES) / windowMs);
    const [newest] = this.#slices;
    if (newest?.index === index) return newest;
    const to = ((index + 1) * windowMs) / SLICES;
    const slice = { index, from: now, to, calls: 0, failures: 0 };
    this.#slices = [
      slice,
      ...this.#slices.filter((old) => old.index < index && index - old.index < SLICES),
    ];
    return slice;
  }

  #countFailure(slice: Slice): void {
    const { minCalls, failureRate } = this.settings;
    slice.failures++;
    const calls = this.#slices.reduce((sum, each) => sum + each.calls, 0);
    const failures = this.#slices.reduce((sum, each) => sum + each.failures, 0);
    if (calls >= minCalls && failures / calls >= failureRate) this.#enter(OPEN);
  }

  #enter(state: State): void {
    this.state = state;
    this.epoch++;
    this.#until = currentClock().now() + this.settings.openMs;
    this.#probing = 0;
    this.#probesPassed = 0;
    this.#slices = [];
  }
}
