export {
  type Concurrency,
  type ConcurrencyOptions,
  type ConcurrencyUpdate,
  concurrency,
} from './concurrency/concurrency.js';
export type { ConcurrencyStats } from './concurrency/pool.js';
export { ConcurrencyLimitError, RateLimitError, RateLimitStoreError } from './errors.js';
export type { RateLimitStats } from './rate/limiter.js';
export type { RateLimitOptions, RateLimitUpdate } from './rate/options.js';
export { type RateLimit, rateLimit } from './rate/rate-limit.js';
export type { RateLimitStore } from './rate/store.js';
