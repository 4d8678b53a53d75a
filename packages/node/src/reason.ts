// The export thread uses this too, so it must not import core, which would be bundled with it.
export function reasonOf(error: unknown): string {
  if (Array.isArray(error)) return reasonOf(error[0]);
  // When a host name has two addresses and both refuse the connection, Node throws an
  // AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return reasonOf(error.errors);
  return error instanceof Error ? error.message : String(error);
}
