import {
  type AsyncDecorator,
  cancellable,
  check,
  currentSignal,
  type Decorator,
  defineDecorator,
  type Layer,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { continuesCall, controlsOf } from '@callwrap/core/internal';
import { type Key, keyOf } from '../keys.js';
import { ResultKind, requirePromise, type Steerable } from '../waiting.js';
import { Limiter, type RateLimitStats } from './limiter.js';
import {
  costOf,
  type RateLimitOptions,
  type RateLimitUpdate,
  UPDATABLE,
  verify,
} from './options.js';
import type { RateLimitStore } from './store.js';

type Members = Steerable<RateLimitStats, RateLimitUpdate>;

export interface RateLimit {
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: RateLimitOptions<This, Args> & { maxWaitMs?: 0; store?: undefined },
  ): Decorator<This, Args> & Members;
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: RateLimitOptions<This, Args>,
  ): AsyncDecorator<This, Args> & Members;
}

function setUp(options: RateLimitOptions, target: Target): Layer {
  const waits = Boolean(options.maxWaitMs || options.store);
  if (waits) requirePromise(target, `option ${options.store ? 'store' : 'maxWaitMs'} has to wait`);
  const limiter = target.shared(() => new Limiter(options));
  const { shared } = limiter;
  const returns = new ResultKind(waits);

  const layer = cancellable(options.signal, (call, next) => {
    if (continuesCall(call)) return next();
    const signal = currentSignal();
    if (signal?.aborted) return returns.refuse(call, signal.reason);
    let key: Key;
    let cost: number;
    try {
      key = options.key && keyOf('rateLimit', options.key, call);
      cost = costOf(call, limiter.settings);
    } catch (error) {
      return returns.refuse(call, error);
    }
    if (shared) return limiter.askStore(shared, { call, next, returns, key, cost, signal });
    const refusal = limiter.take(key, cost);
    if (!refusal) return returns.learn(call, next());
    return limiter.queueOrRefuse({ call, next, returns, key, cost, signal }, refusal);
  });
  return Object.assign(layer, { joinsSubscriptions: true });
}

function isStore(value: unknown): boolean {
  const store = value as RateLimitStore | null;
  return typeof store?.take === 'function' && store.timeoutMs > 0;
}

/** Admits at most `limit` calls in any `perMs`, and refuses or queues the rest. */
export const rateLimit: RateLimit = defineDecorator<RateLimitOptions>('rateLimit', setUp, {
  options: {
    ...UPDATABLE,
    limit: check.required(UPDATABLE.limit),
    perMs: check.required(UPDATABLE.perMs),
    key: check.function,
    signal: check.function,
    store: check.that('a store, such as redisStore(client) gives', isStore),
    id: check.text,
    onStoreError: check.oneOf('local', 'allow', 'reject'),
  },
  verify,
  members: controlsOf('rateLimit', UPDATABLE, Limiter),
}) as RateLimit;
