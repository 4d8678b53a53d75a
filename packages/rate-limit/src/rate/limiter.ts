import { type Call, type Next, untilAborted } from '@callwrap/core';
import { isAssembly } from '@callwrap/core/internal';
import { RateLimitError } from '../errors.js';
import type { Key } from '../keys.js';
import type { ResultKind } from '../waiting.js';
import { LocalQuota, type Refusal } from './local-quota.js';
import { capacityOf, endsWithin, isUnlimited, wholeMs } from './meter.js';
import { type RateLimitOptions, type Settings, settingsOf, verify } from './options.js';
import { type Quotas, RateQueue, RateWaiter } from './rate-queue.js';
import { SharedQuota } from './shared-quota.js';

/** A snapshot of this process's calls, over all keys. */
export interface RateLimitStats {
  /** The calls that have been let through. */
  readonly admitted: number;
  /** The calls that have failed with a `RateLimitError`. */
  readonly refused: number;
  /** The calls that are waiting now. */
  readonly queued: number;
}

/** A call that cannot be admitted at once. */
interface Request {
  readonly call: Call;
  readonly next: Next;
  readonly returns: ResultKind;
  readonly key: Key;
  readonly cost: number;
  readonly signal: AbortSignal | undefined;
}

/** The state of one `rateLimit` value. It admits, queues or refuses each call. */
export class Limiter {
  readonly shared: SharedQuota | undefined;
  /**
   * Without a store, this is the limit. A store counts a call when it grants it, so with one this
   * only spaces out the starts of calls that have waited.
   */
  readonly #local: LocalQuota | undefined;
  readonly #queues = new Map<Key, RateQueue>();
  settings: Settings;
  #admitted = 0;
  #refused = 0;

  constructor(public options: RateLimitOptions) {
    this.settings = settingsOf(options);
    const { store, onStoreError } = this.settings;
    if (store) this.shared = new SharedQuota(store, this.settings);
    if (!store || onStoreError !== 'allow') this.#local = new LocalQuota(this.settings);
  }

  get stats(): RateLimitStats {
    let queued = 0;
    for (const queue of this.#queues.values()) queued += queue.waiters.size;
    return { admitted: this.#admitted, refused: this.#refused, queued };
  }

  get #quotas(): Quotas {
    const capacity = capacityOf(this.settings);
    if (capacity === Infinity) return { capacity };
    return { capacity, shared: this.shared, local: this.#local };
  }

  update(options: RateLimitOptions): void {
    verify(options);
    this.options = options;
    this.settings = settingsOf(options);
    // While there is no limit, the quotas keep their counts for when one is set again.
    if (!isUnlimited(this.settings)) {
      this.#local?.update(this.settings);
      this.shared?.update(this.settings);
    }
    for (const queue of this.#queues.values()) queue.update(this.#quotas);
  }

  /** For a limit without a store. Admits the call and returns nothing, or returns why not. */
  take(key: Key, cost: number): Refusal | undefined {
    const refusal = this.#isFree(cost)
      ? undefined
      : (this.#queueAhead(key, cost) ?? this.#local?.take(key, cost));
    if (!refusal) this.#admitted++;
    return refusal;
  }

  /** For a limit with a store. Runs, queues or refuses the call once the store has answered. */
  askStore(shared: SharedQuota, request: Request): unknown {
    const { call, next, key, cost, signal } = request;
    if (isAssembly(call)) return undefined;
    if (this.#isFree(cost)) return Promise.resolve().then(() => this.#run(next));
    const queueAhead = this.#queueAhead(key, cost);
    if (queueAhead) return this.queueOrRefuse(request, queueAhead);
    return untilAborted(shared.takeEach(key, [cost], [call]), signal).then(({ refusal }) => {
      signal?.throwIfAborted();
      return refusal ? this.queueOrRefuse(request, refusal) : this.#run(next);
    });
  }

  /** Queues a call that does not fit now, or refuses it if waiting cannot help. */
  queueOrRefuse(request: Request, refusal: Refusal): unknown {
    const { call, returns, key } = request;
    if (isAssembly(call)) return undefined;
    const { maxWaitMs, maxQueue, maxKeys } = this.settings;
    const { waitMs } = refusal;
    const queue = this.#queues.get(key);
    let { reason } = refusal;
    const mayWait = maxWaitMs > 0 && returns.promise(call);
    if (reason === 'limit' && mayWait && endsWithin(waitMs, maxWaitMs)) {
      if ((queue?.waiters.size ?? 0) >= maxQueue) reason = 'queue_full';
      else if (!queue && this.#queues.size >= maxKeys) reason = 'max_keys';
      else return this.#wait(request, queue ?? this.#openQueue(key, waitMs));
    }
    return returns.refuse(call, this.#refusalError(call, { reason, waitMs }));
  }

  #isFree(cost: number): boolean {
    return cost === 0 || isUnlimited(this.settings);
  }

  /** A new call may not overtake those that are waiting for its key. */
  #queueAhead(key: Key, cost: number): Refusal | undefined {
    const queue = this.#queues.size > 0 ? this.#queues.get(key) : undefined;
    return queue && { reason: 'limit', waitMs: queue.leastWait(cost) };
  }

  #openQueue(key: Key, waitMs: number): RateQueue {
    const queue = new RateQueue(this.#quotas, key, () => this.#queues.delete(key));
    this.#queues.set(key, queue);
    queue.sleep(waitMs);
    return queue;
  }

  #wait({ call, next, cost, signal }: Request, queue: RateQueue): Promise<unknown> {
    const leave = (): void => queue.leave(waiter);
    const waiter = new RateWaiter(call, signal, this.settings.maxWaitMs, leave);
    queue.add(waiter, cost);
    return waiter.andThen((refusal) => {
      // Logging takes time, so it comes first. The call is then counted just as it starts.
      waiter.report(refusal !== undefined);
      if (refusal) throw this.#refusalError(call, refusal);
      queue.start(waiter);
      signal?.throwIfAborted();
      return this.#run(next);
    });
  }

  #run(next: Next): unknown {
    this.#admitted++;
    return next();
  }

  #refusalError(call: Call, { reason, waitMs }: Refusal): RateLimitError {
    const { limit, perMs } = this.settings;
    const retryAfterMs = wholeMs(waitMs);
    const fields = { reason, retry_after_ms: retryAfterMs, limit, per_ms: perMs };
    this.#refused++;
    call.event('rate_limited', fields, 'warn');
    return new RateLimitError(call.name, retryAfterMs, reason);
  }
}
