// What a server says about when to come back.

import { headerOf, read, withCauses } from '@callwrap/core/internal';
import { numberIn, parseHttpDate } from './header-values.js';
import { quotaResetMs } from './quota-reset.js';

const PUSHBACK = 'grpc-retry-pushback-ms';

/** From OpenAI-style APIs, Azure, AWS and gRPC. They are finer than `Retry-After`, so come first. */
const IN_MILLISECONDS = ['retry-after-ms', 'x-ms-retry-after-ms', 'x-amz-retry-after', PUSHBACK];

function retryAfterHeaderMs(link: unknown, wallTime: number): number | undefined {
  const header = headerOf(link, 'retry-after');
  if (header === undefined) return undefined;
  // RFC 9110 has whole seconds only, but servers send "2.0", and mean it.
  const seconds = numberIn(header);
  if (seconds !== undefined) return seconds * 1000;
  const date = parseHttpDate(header, wallTime);
  return date === undefined ? undefined : Math.max(0, date - wallTime);
}

function waitOf(link: unknown, wallTime: number): number | undefined {
  const own = read(link, 'retryAfterMs');
  if (typeof own === 'number' && own >= 0) return own;
  for (const name of IN_MILLISECONDS) {
    const ms = numberIn(headerOf(link, name));
    if (ms !== undefined) return ms;
  }
  return retryAfterHeaderMs(link, wallTime) ?? quotaResetMs(link, wallTime);
}

/** The wait that an error or a response asks for, if it asks for a valid one. */
export function retryAfterMs(failure: unknown, wallTime: number): number | undefined {
  for (const link of withCauses(failure)) {
    const ms = waitOf(link, wallTime);
    if (ms !== undefined) return ms;
  }
  return undefined;
}

/** Whether the server asks for no retry at all, which gRPC does by a negative or malformed pushback. */
export function forbidsRetry(failure: unknown): boolean {
  return withCauses(failure).some((link) => {
    const pushback = headerOf(link, PUSHBACK);
    return pushback !== undefined && numberIn(pushback) === undefined;
  });
}
