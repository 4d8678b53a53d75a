/** A limit as a store sees it. One limit passes the same object until it is updated. */
export interface StoredLimit {
  readonly id: string;
  readonly limit: number;
  readonly perMs: number;
  /** Set for a token bucket, and absent for a sliding window. */
  readonly burst: number | undefined;
}

export interface StoreDecision {
  /** How many of the costs were taken, counted from the first. */
  readonly admitted: number;
  /** The time until the next cost fits; 0 if all were taken. */
  readonly waitMs: number;
}

/** Keeps the counts of limits that several processes share. `redisStore` makes one. */
export interface RateLimitStore {
  /** How long a call waits for a decision before `onStoreError` applies. */
  readonly timeoutMs: number;
  /**
   * Takes the costs in order for as long as they fit, in one atomic step. With no costs it takes
   * nothing, and serves as a health check. The error that it rejects with is logged.
   */
  take(
    limit: StoredLimit,
    key: string | undefined,
    costs: readonly number[],
  ): Promise<StoreDecision>;
}

/** The store is reachable, but this request's answer was lost. Its costs may have been taken. */
export class LostAnswerError extends Error {
  constructor() {
    super('The connection was lost before the store had answered');
  }
}
