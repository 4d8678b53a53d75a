import { performance } from 'node:perf_hooks';
import type { Call, ChildSpan, Next } from '@callwrap/core';
import type { Ending } from './ending.js';

/** The spans of the attempts of one call that is being recorded. */
export class AttemptSpans {
  readonly #firstStart = performance.now();
  #span: ChildSpan | undefined;

  constructor(
    readonly call: Call,
    /** If not, the first attempt gets its span after the fact, and only if it is retried. */
    readonly isAlways: boolean,
  ) {}

  run(attempt: number, next: Next): unknown {
    if (attempt === 1 && !this.isAlways) return next();
    this.#span = this.#start(attempt);
    return this.#span.run(next);
  }

  end(attempt: number, { threw, verdict }: Ending, isRejected: boolean, retries: boolean): void {
    const span = this.#span ?? (attempt === 1 && retries ? this.#start(1, this.#firstStart) : null);
    this.#span = undefined;
    if (verdict.status !== 'return') span?.fail(verdict.error, retries);
    if (isRejected && !threw) span?.setAttributes({ 'callwrap.rejected_result': true });
    span?.end();
  }

  #start(attempt: number, time?: number): ChildSpan {
    return this.call.child(`${this.call.name} attempt`, { 'callwrap.attempt': attempt }, time);
  }
}
