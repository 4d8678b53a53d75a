import { type Call, type Next, untilAborted } from '@callwrap/core';
import { isAssembly } from '@callwrap/core/internal';
import { RateLimitError } from '../errors.js';
import type { Key } from '../keys.js';
import type { ResultKind } from '../waiting.js';
import { LocalQuota } from './local-quota.js';
import { capacityOf, endsWithin, isUnlimited, wholeMs } from './meter.js';
import { type RateLimitOptions, type Settings, settingsOf, verify } from './options.js';
import type { Refusal } from './quota.js';
import { type Quotas, RateQueue, RateWaiter } from './rate-queue.js';
import { SharedQuota } from './shared-quota.js';
import type { StoredLimit } from './store.js';

/** A snapshot of this process's calls, over all keys. */
export interface RateLimitStats {
  /** The calls that have been let through. */
  readonly admitted: number;
  /** The calls that have failed with a `RateLimitError`. */
  readonly refused: number;
  /** The calls that wait now. */
  readonly queued: number;
}

/** One call that asks to be admitted. */
export interface Request {
  readonly call: Call;
  readonly next: Next;
  readonly returns: ResultKind;
  readonly key: Key;
  readonly cost: number;
  readonly signal: AbortSignal | undefined;
}

function storedOf({ id = '', limit, perMs, burst }: Settings): StoredLimit {
  return { id, limit, perMs, burst };
}

/** The state of one `rateLimit` value. It runs, queues or refuses each call. */
export class Limiter {
  readonly #local: LocalQuota;
  readonly #shared: SharedQuota | undefined;
  /** A store dates a turn when it grants it. This keeps the calls that waited apart as they start. */
  readonly #pacer: LocalQuota | undefined;
  readonly #queues = new Map<Key, RateQueue>();
  settings: Settings;
  #admitted = 0;
  #refusals = 0;

  constructor(public options: RateLimitOptions) {
    this.settings = settingsOf(options);
    const { maxKeys, store, onStoreError } = this.settings;
    this.#local = new LocalQuota(options, maxKeys);
    if (!store) return;
    this.#shared = new SharedQuota(store, storedOf(this.settings), this.#local, onStoreError);
    if (onStoreError !== 'allow') this.#pacer = new LocalQuota(options, maxKeys);
  }

  get stats(): RateLimitStats {
    let queued = 0;
    for (const queue of this.#queues.values()) queued += queue.size;
    return { admitted: this.#admitted, refused: this.#refusals, queued };
  }

  update(options: RateLimitOptions): void {
    verify(options);
    this.options = options;
    this.settings = settingsOf(options);
    // Nothing is counted without a limit, so the counts stay as they are for the next one.
    if (!isUnlimited(options)) {
      this.#local.update(options, this.settings.maxKeys);
      this.#pacer?.update(options, this.settings.maxKeys);
      this.#shared?.update(storedOf(this.settings));
    }
    const quotas = this.#quotas();
    for (const queue of this.#queues.values()) queue.update(quotas);
  }

  admit(request: Request): unknown {
    const { key, cost } = request;
    if (this.#shared && isAssembly(request.call)) return undefined;
    if (cost === 0 || isUnlimited(this.settings)) {
      return this.#shared ? Promise.resolve().then(() => this.#run(request)) : this.#run(request);
    }
    const queue = this.#queues.size > 0 ? this.#queues.get(key) : undefined;
    if (queue) return this.#hold(request, { reason: 'limit', waitMs: queue.leastWait(cost) });
    if (this.#shared) return this.#askStore(this.#shared, request);
    const refusal = this.#local.take(key, cost);
    return refusal ? this.#hold(request, refusal) : this.#run(request);
  }

  #run({ call, next, returns }: Request): unknown {
    this.#admitted++;
    return this.#shared ? next() : returns.learn(call, next());
  }

  #quotas(): Quotas {
    const capacity = capacityOf(this.settings);
    if (isUnlimited(this.settings)) return { store: undefined, starts: undefined, capacity };
    return { store: this.#shared, starts: this.#shared ? this.#pacer : this.#local, capacity };
  }

  #askStore(shared: SharedQuota, request: Request): Promise<unknown> {
    const { call, key, cost, signal } = request;
    return untilAborted(shared.takeEach(key, [cost], call), signal).then(({ refusal }) => {
      signal?.throwIfAborted();
      return refusal ? this.#hold(request, refusal) : this.#run(request);
    });
  }

  /** Queues a call that does not fit now, unless it is plain already that waiting is of no use. */
  #hold(request: Request, refusal: Refusal): unknown {
    const { call, returns, key } = request;
    if (isAssembly(call)) return undefined;
    const { maxWaitMs, maxQueue, maxKeys } = this.settings;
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
    const queue = new RateQueue(this.#quotas(), key, () => this.#queues.delete(key));
    this.#queues.set(key, queue);
    queue.sleep(waitMs);
    return queue;
  }

  #wait({ call, next, cost, signal }: Request, queue: RateQueue): Promise<unknown> {
    const leave = (): void => queue.leave(waiter);
    const waiter = new RateWaiter(call, signal, this.settings.maxWaitMs, leave);
    queue.add(waiter, cost);
    return waiter.andThen((refusal) => {
      if (refusal) {
        waiter.report('refused');
        throw this.#refused(call, refusal);
      }
      // First, since writing a line takes time, and the call is counted as late as can be.
      waiter.report(signal?.aborted ? 'cancelled' : 'admitted');
      queue.start(waiter);
      signal?.throwIfAborted();
      this.#admitted++;
      return next();
    });
  }

  #refused(call: Call, { reason, waitMs }: Refusal): RateLimitError {
    const { limit, perMs } = this.settings;
    const retryAfterMs = wholeMs(waitMs);
    const fields = { reason, retry_after_ms: retryAfterMs, limit, per_ms: perMs };
    this.#refusals++;
    call.event('rate_limited', fields, 'warn');
    return new RateLimitError(call.name, retryAfterMs, reason);
  }
}
