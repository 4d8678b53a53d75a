// The RateLimit headers, in the spellings of the IETF's drafts and of the APIs that came before them.
// Servers put them on every response, so a reset is a reason to wait only once its quota is spent.
import { headerLinesOf, headerOf, statusOf } from '@callwrap/core/internal';
import { numberIn } from './header-values.js';

interface Quota {
  readonly remaining: number | undefined;
  readonly reset: number | undefined;
}

const PREFIXES = ['ratelimit', 'x-ratelimit', 'x-rate-limit'];

/** Longer values of the `RateLimit` header are ignored. */
const MAX_FIELD_LENGTH = 4096;

/** As a delay this is 31 years, and as a Unix time it is in 2001. */
const LEAST_UNIX_TIME = 1e9;

/** Parses parameters such as `r=0`. Their names changed from draft to draft. */
function quotaIn(parameters: string[]): Quota {
  const values = new Map(parameters.map((text) => text.trim().split('=', 2) as [string, string]));
  return {
    remaining: numberIn(values.get('remaining') ?? values.get('r') ?? values.get('a')),
    reset: numberIn(values.get('reset') ?? values.get('t') ?? values.get('w')),
  };
}

/** Parses `"minute";r=0;t=30, "day";r=9;t=4000`, or `limit=100, remaining=0, reset=30`. */
function quotasInField(field: string): Quota[] {
  if (field === '' || field.length > MAX_FIELD_LENGTH) return [];
  // A policy's name is free text, which may hold commas and semicolons.
  const members = field.replace(/"(?:[^"\\]|\\.)*"/g, '""').split(',');
  return [quotaIn(members), ...members.map((member) => quotaIn(member.split(';').slice(1)))];
}

/** The drafts send seconds from now. Many APIs send a Unix time, in seconds or milliseconds. */
function toWaitMs(reset: number, wallTime: number): number {
  if (reset < LEAST_UNIX_TIME) return reset * 1000;
  return Math.max(0, (reset < LEAST_UNIX_TIME * 1000 ? reset * 1000 : reset) - wallTime);
}

/** Returns the time until all exhausted quotas in a response's headers reset, if there are any. */
export function quotaResetMs(failure: unknown, wallTime: number): number | undefined {
  const quotas = [
    ...quotasInField(headerLinesOf(failure, 'ratelimit').join(',')),
    ...PREFIXES.map((prefix) => ({
      remaining: numberIn(headerOf(failure, `${prefix}-remaining`)),
      reset: numberIn(headerOf(failure, `${prefix}-reset`)),
    })),
  ];
  const status = statusOf(failure);
  const isThrottled = status === 429 || status === 503;
  const waits = quotas.flatMap(({ remaining, reset }) => {
    const isSpent = remaining === undefined ? isThrottled : remaining === 0;
    return isSpent && reset !== undefined ? [toWaitMs(reset, wallTime)] : [];
  });
  return waits.length > 0 ? Math.max(...waits) : undefined;
}
