// ioredis and node-redis. Their errors have no code, and a minifier renames their classes.
import { read } from '@callwrap/core/internal';

const MESSAGES = [
  // The server's own replies.
  /^(?:TRYAGAIN|CLUSTERDOWN|MASTERDOWN|NOREPLICAS) /,
  /^(?:LOADING \w+ is loading|BUSY \w+ is busy|READONLY You can't write)/,
  /^ERR max number of clients/,
  // ioredis.
  /^(?:Connection is closed\.|Command aborted due to connection close)$/,
  /^Reached the max retries per request limit/,
  /^(?:Stream isn't writeable|Cluster isn't ready) and enableOfflineQueue/,
  /^(?:Failed to refresh slots cache|None of startup nodes|All sentinels are unreachable)/,
  // node-redis. "The client is closed" is left out: nothing opens that client again.
  /^(?:Socket closed unexpectedly|The client is offline|Connection timeout)$/,
  /^(?:All the root nodes are unavailable|Timeout waiting for a client after)/,
  /^One \(or more\) of the watched keys has been changed$/,
  // Both.
  /^Command timed out(?:$| during| after \d+ms waiting)/,
  /^Socket timeout.* Expecting data/,
];

/** Some versions of node-redis throw this class with an empty message. */
const TIMEOUT_CLASS = 'TimeoutError';

export function isTransientRedis(error: unknown): boolean {
  const message = read(error, 'message');
  if (typeof message !== 'string') return false;
  if (message === '') return read(error, 'constructor', 'name') === TIMEOUT_CLASS;
  return MESSAGES.some((pattern) => pattern.test(message));
}
