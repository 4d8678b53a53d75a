import { type Call, currentClock, type Next, untilAborted } from '@callwrap/core';
import { RateLimitError } from '../errors.js';
import type { Key } from '../keys.js';
import type { Returns } from '../waiting.js';
import { LocalQuota } from './local-quota.js';
import { capacityOf, endsWithin, type Rate, wholeMs } from './meter.js';
import type { Refusal } from './quota.js';
import { RateQueue, RateWaiter } from './rate-queue.js';
import { type OnStoreError, SharedQuota } from './shared-quota.js';
import type { RateLimitStore } from './store.js';

export interface Settings extends Rate {
  readonly maxWaitMs: number;
  readonly maxQueue: number;
  readonly maxKeys: number;
  readonly shared: { store: RateLimitStore; id: string; onStoreError: OnStoreError } | undefined;
}

/** One call that asks to be admitted. */
export interface Request {
  readonly call: Call;
  readonly next: Next;
  readonly returns: Returns;
  readonly key: Key;
  readonly cost: number;
  readonly signal: AbortSignal | undefined;
  /** The time, if it is known. */
  readonly now: number | undefined;
}

/** The state of one `rateLimit` value. It runs, queues or refuses each call. */
export class Limiter {
  readonly #settings: Settings;
  readonly #local: LocalQuota;
  readonly #shared: SharedQuota | undefined;
  readonly #queues = new Map<Key, RateQueue>();

  constructor(settings: Settings) {
    const { limit, perMs, burst, maxKeys, shared } = settings;
    this.#settings = settings;
    this.#local = new LocalQuota(settings, maxKeys);
    if (!shared) return;
    const stored = { id: shared.id, limit, perMs, burst };
    this.#shared = new SharedQuota(shared.store, stored, this.#local, shared.onStoreError);
  }

  admit(request: Request): unknown {
    const { call, next, returns, key, cost } = request;
    if (cost === 0) return this.#shared ? Promise.resolve().then(next) : returns.run(call, next);
    const queue = this.#queues.size > 0 ? this.#queues.get(key) : undefined;
    if (queue) return this.#hold(request, { reason: 'limit', waitMs: queue.leastWait(cost) });
    if (this.#shared) return this.#askStore(this.#shared, request);
    const refusal = this.#local.take(key, cost, request.now);
    return refusal ? this.#hold(request, refusal) : returns.run(call, next);
  }

  #askStore(shared: SharedQuota, request: Request): Promise<unknown> {
    const { call, next, key, cost, signal } = request;
    return untilAborted(shared.takeEach(key, [cost], call), signal).then(({ refusal }) => {
      signal?.throwIfAborted();
      return refusal ? this.#hold(request, refusal) : next();
    });
  }

  /** Queues a call that does not fit now, unless it is plain already that waiting is of no use. */
  #hold(request: Request, refusal: Refusal): unknown {
    const { call, returns, key } = request;
    const { maxWaitMs, maxQueue, maxKeys } = this.#settings;
    const { waitMs } = refusal;
    const queue = this.#queues.get(key);
    let { reason } = refusal;
    const mayWait = maxWaitMs > 0 && returns.promise(call);
    if (reason === 'limit' && mayWait && endsWithin(waitMs, maxWaitMs)) {
      if ((queue?.size ?? 0) >= maxQueue) reason = 'queue_full';
      else if (!queue && this.#queues.size >= maxKeys) reason = 'max_keys';
      else return this.#wait(request, queue ?? this.#openQueue(key, waitMs));
    }
    return returns.refuse(call, this.#refused(call, { reason, waitMs }));
  }

  #openQueue(key: Key, waitMs: number): RateQueue {
    const quota = this.#shared ?? this.#local;
    const close = (): void => void this.#queues.delete(key);
    const queue = new RateQueue(quota, key, capacityOf(this.#settings), close);
    this.#queues.set(key, queue);
    queue.sleep(waitMs);
    return queue;
  }

  #wait({ call, next, cost, signal }: Request, queue: RateQueue): Promise<unknown> {
    const deadline = currentClock().now() + this.#settings.maxWaitMs;
    const waiter = new RateWaiter(call, signal, cost, deadline);
    queue.add(waiter);
    return waiter.wait(queue.leave, (refusal) => {
      waiter.report(refusal ? 'refused' : 'admitted');
      if (refusal) throw this.#refused(call, refusal);
      return next();
    });
  }

  #refused(call: Call, { reason, waitMs }: Refusal): RateLimitError {
    const { limit, perMs } = this.#settings;
    const retryAfterMs = wholeMs(waitMs);
    const fields = { reason, retry_after_ms: retryAfterMs, limit, per_ms: perMs };
    call.event('rate_limited', fields, 'warn');
    return new RateLimitError(call.name, retryAfterMs, reason);
  }
}
