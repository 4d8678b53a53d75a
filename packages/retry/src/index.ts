export type { CircuitState, CircuitStats } from './circuit/circuit.js';
export {
  type CircuitBreaker,
  type CircuitBreakerOptions,
  type CircuitControls,
  CircuitOpenError,
  circuitBreaker,
} from './circuit/circuit-breaker.js';
export type { ErrorFilter } from './error-filter.js';
export type { BackoffOptions } from './retry/backoff.js';
export { type RetryBudget, type RetryBudgetOptions, retryBudget } from './retry/budget.js';
export type { RetryInfo, RetryOptions } from './retry/options.js';
export { type Retry, retry } from './retry/retry.js';
export { type Timeout, TimeoutError, type TimeoutOptions, timeout } from './timeout/timeout.js';
export { isTransient } from './transient/transient.js';
