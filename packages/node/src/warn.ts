let immediate = false;

export function warn(message: string): void {
  if (!immediate) process.emitWarning(message, 'CallwrapWarning');
  else process.emit('warning', Object.assign(new Error(message), { name: 'CallwrapWarning' }));
}

/**
 * Runs `work` with warnings printed synchronously. `emitWarning` waits for the next tick, which
 * never comes if the process is exiting.
 */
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
  // When a host name has two addresses and both refuse the connection, Node throws an
  // AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return reasonOf(error.errors);
  return error instanceof Error ? error.message : String(error);
}
