/** The window moves in this many steps, so that its memory is fixed. */
const SLICES = 10;

interface Tally {
  calls: number;
  failures: number;
}

interface Slice extends Tally {
  readonly from: number;
  to: number;
}

/** The calls and failures of the last `windowMs`. */
export class CircuitWindow {
  /** Newest first. */
  #slices: Slice[] = [];

  count(now: number, windowMs: number, failed: boolean): void {
    let slice = this.#slices[0];
    if (!slice || now < slice.from || now >= slice.to) {
      slice = { from: now, to: endOfStep(now, windowMs), calls: 0, failures: 0 };
      this.#slices = [slice, ...this.#within(now, windowMs)];
    }
    slice.calls++;
    if (failed) slice.failures++;
  }

  tally(now: number, windowMs: number): Tally {
    const sum = { calls: 0, failures: 0 };
    for (const { calls, failures } of this.#within(now, windowMs)) {
      sum.calls += calls;
      sum.failures += failures;
    }
    return sum;
  }

  /** For a change of `windowMs`: what has been counted stays, and the next call begins a new step. */
  endStep(now: number): void {
    const [slice] = this.#slices;
    if (slice) slice.to = Math.min(slice.to, now);
  }

  #within(now: number, windowMs: number): Slice[] {
    if (windowMs === Infinity) return this.#slices;
    // The middle of the oldest step, which rounding cannot move across a boundary.
    const oldest = endOfStep(now, windowMs) - windowMs + windowMs / SLICES / 2;
    return this.#slices.filter(({ from, to }) => from <= now && to > oldest);
  }
}

function endOfStep(now: number, windowMs: number): number {
  return ((Math.floor((now * SLICES) / windowMs) + 1) * windowMs) / SLICES;
}
