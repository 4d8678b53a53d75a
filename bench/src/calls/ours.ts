import {
  cached,
  circuitBreaker,
  concurrency,
  configure,
  logged,
  rateLimit,
  retry,
  timed,
  timeout,
  traced,
} from 'callwrap';
import { redisStore } from 'callwrap/redis';
import { connectRedis, LIMIT, logger, type Subject } from './environment.js';

configure({ logger });

function onRedis(burst?: number): Subject {
  return (method) => {
    const store = redisStore(connectRedis());
    // Should Redis fail, the run fails too, and does not measure the local limiter instead.
    return rateLimit({
      limit: LIMIT,
      perMs: 1000,
      burst,
      store,
      id: 'bench',
      onStoreError: 'reject',
    })(method);
  };
}

// The function form, since decorator syntax makes the same wrapper and cannot be looped over.
export const OURS = {
  traced: (method, name) => traced({ name })(method),
  retry: (method) => retry(method),
  rateLimit: (method) => rateLimit({ limit: LIMIT, perMs: 1000 })(method),
  stack: (method, name) =>
    timed({ name })(logged(retry(rateLimit({ limit: LIMIT, perMs: 1000 })(method)))),
  timeout: (method) => timeout({ ms: 10_000 })(method),
  circuitBreaker: (method) => circuitBreaker(method),
  concurrency: (method) => concurrency({ max: 10 })(method),
  cached: (method) => cached({ ttlMs: 600_000 })(method),
  redisWindow: onRedis(),
  redisBucket: onRedis(LIMIT),
} satisfies Record<string, Subject>;

export type OurSubject = keyof typeof OURS;
