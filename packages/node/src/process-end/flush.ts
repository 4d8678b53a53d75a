// A failed flush must never fail the application, so errors here become warnings.
import { flushLogs } from '@callwrap/core';
import { reasonOf } from '../reason.js';
import { forceFlushAll } from '../sdk/spans/fan-out.js';
import type { Flushable } from '../sdk-types.js';
import { firstErrorWarning, warn, withImmediateWarnings } from '../warn.js';
import { type Deadline, settlesWithin } from './deadline.js';

const FAILED = 'Some telemetry could not be flushed';

/** Runs one synchronous step of a flush. If it throws, the steps after it still run. */
export function runFlushStep(step?: () => void): void {
  try {
    step?.();
  } catch (error) {
    withImmediateWarnings(() => warn(`${FAILED}: ${reasonOf(error)}`));
  }
}

/**
 * Returns a function that flushes the logger and the components concurrently, and resolves to
 * whether they finished in time. It never rejects, and warns only of the first failure.
 */
export function createFlusher(): (components: Flushable[], deadline: Deadline) => Promise<boolean> {
  const warnOnce = firstErrorWarning(FAILED);
  const failed = (error: unknown): void => withImmediateWarnings(() => warnOnce(error));
  // flushLogs writes its pending lines before it yields, so their records are queued in time.
  return (components, deadline) =>
    settlesWithin(deadline, Promise.all([flushLogs(), forceFlushAll(components).catch(failed)]));
}
