import type { Call } from '@callwrap/core';
import type { RateLimitError } from '../errors.js';
import type { Key } from '../keys.js';

/** Why a call is not admitted now, and the least time until it can be. */
export interface Refusal {
  readonly reason: RateLimitError['reason'];
  readonly waitMs: number;
}

/** How many of the calls were admitted, counted from the first, and why the next one was not. */
export interface Grant {
  readonly admitted: number;
  readonly refusal: Refusal | undefined;
}

/** Where a queue gets its admissions: from this process or from a store. */
export interface Quota {
  /** Admits calls in order for as long as they fit. `call` is the first of `calls`, and reports for all. */
  takeEach(key: Key, costs: readonly number[], call: Call, calls?: Call[]): Grant | Promise<Grant>;
  /** A lower bound on the time until `units` can have been admitted. It takes nothing. */
  leastWait(key: Key, units: number): number;
}
