export {
  type Concurrency,
  type ConcurrencyOptions,
  concurrency,
} from './concurrency/concurrency.js';
export { ConcurrencyLimitError, RateLimitError, RateLimitStoreError } from './errors.js';
export { type RateLimit, type RateLimitOptions, rateLimit } from './rate/rate-limit.js';
export type { RateLimitStore } from './rate/store.js';
