import { performance } from 'node:perf_hooks';
import type { HrTime, TimeInput } from '@opentelemetry/api';

/** `Date.now()` counts whole milliseconds, so a smaller difference from it is only noise. */
const TOLERANCE_US = 2000;
/** A larger difference means that the wall clock has been set, or the process was suspended. */
const STEP_US = 100_000;
/** A smaller difference is corrected by running this much fast or slow, which preserves order. */
const SLEW_RATE = 0.001;
/** A smaller number is taken to be from `performance.now()`. As a date it would be before 1974. */
const MAX_PROCESS_AGE_MS = 1e11;

export function toHrTime(epochUs: number): HrTime {
  const seconds = Math.floor(epochUs / 1e6);
  return [seconds, (epochUs - seconds * 1e6) * 1000];
}

/**
 * A monotonic clock that stays close to the wall clock. It counts whole microseconds as Jaeger
 * does, because Jaeger's own rounding could otherwise move a child's end past its parent's.
 */
export class Timeline {
  static #current = new Timeline();

  /** Returns the timeline for a span that starts now, which is its local parent's if it has one. */
  static forSpan(parentTimeline: Timeline | undefined): Timeline {
    const timeline = parentTimeline ?? Timeline.#current;
    timeline.#followWallClock();
    // If the wall clock was set back, a trace in progress cannot follow it, but a new trace can.
    if (parentTimeline || timeline.#errorUs > -STEP_US) return timeline;
    Timeline.#current = new Timeline(Date.now() - performance.now());
    Timeline.#current.#read();
    return Timeline.#current;
  }

  readonly #originUs: number;
  /** Not added to the origin, which is too large a number to hold fractions of a microsecond. */
  #shiftUs = 0;
  #errorUs = 0;
  #readAtUs = 0;
  #nowUs = 0;
  #lastStartUs = 0;

  private constructor(originMs = performance.timeOrigin) {
    this.#originUs = Math.round(originMs * 1000);
  }

  /** Returns the time that `forSpan` has just read, made unique so that spans sort by it. */
  start(): HrTime {
    this.#nowUs = Math.max(this.#nowUs, this.#lastStartUs + 1);
    this.#lastStartUs = this.#nowUs;
    return toHrTime(this.#nowUs);
  }

  /** Converts any form of time that the API allows. Any other value means the current time. */
  at(time: TimeInput | undefined): HrTime {
    if (Array.isArray(time) && time.length === 2 && time.every(Number.isFinite)) return time;
    const ms = time instanceof Date ? time.getTime() : time;
    if (typeof ms !== 'number' || !Number.isFinite(ms)) return toHrTime(this.#read());
    const isPerformanceNow = ms === time && ms < MAX_PROCESS_AGE_MS;
    return toHrTime(isPerformanceNow ? this.#toEpochUs(ms * 1000) : Math.round(ms * 1000));
  }

  #toEpochUs(ageUs: number): number {
    return this.#originUs + Math.floor(ageUs + this.#shiftUs);
  }

  #read(): number {
    const ageUs = performance.now() * 1000;
    if (this.#errorUs !== 0) {
      const maxStepUs = (ageUs - this.#readAtUs) * SLEW_RATE;
      const stepUs = Math.max(-maxStepUs, Math.min(maxStepUs, this.#errorUs));
      this.#shiftUs += stepUs;
      this.#errorUs -= stepUs;
    }
    this.#readAtUs = ageUs;
    this.#nowUs = Math.max(this.#nowUs, this.#toEpochUs(ageUs));
    return this.#nowUs;
  }

  #followWallClock(): void {
    // The wall clock is read first, so that a pause between the two readings cannot look like a
    // jump forwards.
    const wallUs = Date.now() * 1000;
    const errorUs = wallUs - this.#read();
    if (errorUs > STEP_US) {
      this.#shiftUs += errorUs;
      this.#nowUs = wallUs;
    }
    this.#errorUs = errorUs > STEP_US || Math.abs(errorUs) < TOLERANCE_US ? 0 : errorUs;
  }
}

export function isBefore(a: HrTime, b: HrTime): boolean {
  return a[0] < b[0] || (a[0] === b[0] && a[1] < b[1]);
}

export function durationBetween(start: HrTime, end: HrTime): HrTime {
  const nanos = end[1] - start[1];
  return nanos < 0 ? [end[0] - start[0] - 1, nanos + 1e9] : [end[0] - start[0], nanos];
}

export const toMs = (time: HrTime): number => time[0] * 1000 + time[1] / 1e6;
