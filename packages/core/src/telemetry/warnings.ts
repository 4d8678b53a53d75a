import { Capture } from '../capture/capture.js';
import { defaultSecrets } from '../capture/secrets.js';

/** Beyond this many topics for one owner, further ones go unreported. */
const MAX_TOPICS = 100;

const reported = new WeakMap<object, Set<string>>();

/**
 * Reports a fault in telemetry, once for each owner and topic. It is a process warning and no log
 * line, since the logger may be what failed.
 */
export function warnOnce(owner: object, topic: string, error: unknown): void {
  const topics = reported.get(owner) ?? new Set<string>();
  if (topics.has(topic) || topics.size >= MAX_TOPICS) return;
  reported.set(owner, topics.add(topic));
  try {
    const { type, message = '' } = new Capture(defaultSecrets).headline(error);
    warn(
      `${topic} failed with ${type}: ${message}. Calls are unaffected, and this is reported once.`,
    );
  } catch {
    // After a stack overflow there may be no room even for this.
  }
}

/** A process warning of the type `CallwrapWarning`. */
export function warn(text: string): void {
  // Node prints a warning as it is, so control characters would reach the terminal.
  const printable = text.replace(
    /\p{Cc}/gu,
    (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  process.emitWarning(printable, 'CallwrapWarning');
}
