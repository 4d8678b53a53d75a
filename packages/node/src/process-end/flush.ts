// A failed flush must never fail the application, so errors here become warnings.
import { forceFlushAll } from '../sdk/spans/fan-out.js';
import type { Flushable } from '../sdk-types.js';
import { reasonOf, warn, withImmediateWarnings } from '../warn.js';

function warnOfFailedFlush(error: unknown): void {
  withImmediateWarnings(() => warn(`Some telemetry could not be flushed: ${reasonOf(error)}`));
}

/** Runs one synchronous step of a flush. If it throws, the steps after it still run. */
export function runFlushStep(step: () => void): void {
  try {
    step();
  } catch (error) {
    warnOfFailedFlush(error);
  }
}

/** Returns a function that flushes components concurrently, never rejects, and warns only once. */
export function createFlusher(): (components: Flushable[]) => Promise<void> {
  let warned = false;
  return (components) =>
    forceFlushAll(components).catch((error) => {
      if (warned) return;
      warned = true;
      warnOfFailedFlush(error);
    });
}
