// Reads how long a server asks its client to wait before a retry.

import { headerOf, read, withCauses } from '@callwrap/core/internal';
import { numberIn, parseHttpDate } from './header-values.js';
import { quotaResetMs } from './quota-reset.js';

const PUSHBACK = 'grpc-retry-pushback-ms';

/** OpenAI-style APIs, Azure, AWS and gRPC send these. Being finer, they override `Retry-After`. */
const IN_MILLISECONDS = ['retry-after-ms', 'x-ms-retry-after-ms', 'x-amz-retry-after', PUSHBACK];

function retryAfterHeaderMs(error: unknown, wallTime: number): number | undefined {
  const header = headerOf(error, 'retry-after');
  if (header === undefined) return undefined;
  // RFC 9110 has whole seconds only, but real servers also send "2.0".
  const seconds = numberIn(header);
  if (seconds !== undefined) return seconds * 1000;
  const date = parseHttpDate(header, wallTime);
  return date === undefined ? undefined : Math.max(0, date - wallTime);
}

function waitOf(error: unknown, wallTime: number): number | undefined {
  const own = read(error, 'retryAfterMs');
  if (typeof own === 'number' && own >= 0) return own;
  for (const name of IN_MILLISECONDS) {
    const ms = numberIn(headerOf(error, name));
    if (ms !== undefined) return ms;
  }
  return retryAfterHeaderMs(error, wallTime) ?? quotaResetMs(error, wallTime);
}

/** Returns the wait that an error or a response asks for, if it asks for a valid one. */
export function retryAfterMs(failure: unknown, wallTime: number): number | undefined {
  for (const error of withCauses(failure)) {
    const ms = waitOf(error, wallTime);
    if (ms !== undefined) return ms;
  }
  return undefined;
}

/** Whether the server asks for no retry at all, which gRPC does by a negative or malformed pushback. */
export function forbidsRetry(failure: unknown): boolean {
  return withCauses(failure).some((error) => {
    const pushback = headerOf(error, PUSHBACK);
    return pushback !== undefined && numberIn(pushback) === undefined;
  });
}
