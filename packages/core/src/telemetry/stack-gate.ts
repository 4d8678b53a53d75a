// Limits the stacks in a storm of equal failures, where they are most of the cost and of the log.
import { Capture } from '../capture/capture.js';
import type { CapturedError } from '../capture/error-capture.js';
import type { Secrets } from '../capture/secrets.js';
import { currentClock } from '../contract/clock.js';

const STACKS_PER_WINDOW = 10;
const WINDOW_MS = 1000;
/** At this many different failures, a new window opens early. */
const MAX_FAILURES = 1000;

interface Failure {
  readonly name: string;
  readonly type: string;
  readonly hasSpan: boolean;
  count: number;
}

/** They are keyed by message, since each failure would have to build and hash a joined key. */
const failures = new Map<string | undefined, Failure[]>();
let size = 0;
let openedAt = 0;

export function forgetStacks(): void {
  failures.clear();
  size = 0;
}

function passes({ type, message }: CapturedError, name: string, hasSpan: boolean): boolean {
  const now = currentClock().now();
  if (now - openedAt >= WINDOW_MS || size >= MAX_FAILURES) forgetStacks();
  if (size === 0) openedAt = now;
  const alike = failures.get(message) ?? [];
  const equal = alike.find(
    (other) => other.name === name && other.type === type && other.hasSpan === hasSpan,
  );
  if (equal) return ++equal.count <= STACKS_PER_WINDOW;
  alike.push({ name, type, hasSpan, count: 1 });
  failures.set(message, alike);
  size++;
  return true;
}

/**
 * Copies `error`, without stacks if `name` has just failed in the same way many times. Failures
 * with a recording span are counted apart, so that the few traces that are sampled get a stack.
 */
export function captureFailure(
  error: unknown,
  name: string,
  secrets: Secrets,
  hasSpan: boolean,
): CapturedError {
  let takesStack = true;
  const copy = new Capture(secrets).thrown(error, (headline) => {
    takesStack = passes(headline, name, hasSpan);
    return takesStack;
  });
  if (!takesStack) copy.stack_omitted = true;
  return copy;
}
