/** The numbers of one rate limit. */
export interface Rate {
  readonly limit: number;
  readonly perMs: number;
  /** Set for a token bucket, and absent for a sliding window. */
  readonly burst?: number;
}

/** What one key has used. It is a bare array of doubles, since there may be a million of them. */
export type Usage = number[];

/** A rate-limiting algorithm. redis/scripts.ts has both in Lua. An unused key has no `Usage`. */
export interface Meter {
  /** Returns 0 if `units` fit now, or else the least time until that many can have been admitted. */
  waitFor(usage: Usage | undefined, now: number, units: number): number;
  /** Counts an admission. The usage that it returns replaces the one given. */
  add(usage: Usage | undefined, now: number, cost: number): Usage;
  /** The units that count against the limit now. */
  used(usage: Usage, now: number): number;
  /** The time from which the usage counts for nothing. */
  idleAt(usage: Usage): number;
}

/** The tolerance for rounding errors in sums of fractions, such as thirty costs of 0.1. */
export const ROUNDING = 1e-9;

/** The same tolerance for a wait that was computed from such sums. */
const ROUNDING_MS = 1e-6;

/** The most that one call can cost. */
export function capacityOf({ limit, burst }: Rate): number {
  return limit === Infinity ? limit : (burst ?? limit);
}

export function isUnlimited(rate: Rate): boolean {
  return capacityOf(rate) === Infinity;
}

/** Rounds a wait up to whole milliseconds, for timers and callers. It ignores a rounding error. */
export function wholeMs(waitMs: number): number {
  return Math.max(1, Math.ceil(waitMs - ROUNDING_MS));
}

/** Whether a wait ends in time, or misses by a rounding error only. */
export function endsWithin(waitMs: number, allowedMs: number): boolean {
  return waitMs - ROUNDING_MS <= allowedMs;
}
