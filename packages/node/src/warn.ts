let immediate = false;

export function warn(message: string): void {
  if (!immediate) process.emitWarning(message, 'CallwrapWarning');
  else process.emit('warning', Object.assign(new Error(message), { name: 'CallwrapWarning' }));
}

/** Runs `work` with warnings printed at once: `emitWarning` waits for a tick that may never come. */
export function withImmediateWarnings(work: () => void): void {
  const before = immediate;
  immediate = true;
  try {
    work();
  } finally {
    immediate = before;
  }
}

export function reasonOf(error: unknown): string {
  if (Array.isArray(error)) return reasonOf(error[0]);
  // A refused connection to a name with two addresses is an AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return reasonOf(error.errors);
  return error instanceof Error ? error.message : String(error);
}
