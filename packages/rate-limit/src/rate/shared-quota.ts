import type { Call } from '@callwrap/core';
import { RateLimitStoreError } from '../errors.js';
import type { Key } from '../keys.js';
import { LocalQuota, type Refusal } from './local-quota.js';
import type { Settings } from './options.js';
import type { RateLimitStore, StoreDecision, StoredLimit } from './store.js';
import { StoreLink } from './store-link.js';

/** How many of the calls were admitted, counted from the first, and why the next one was not. */
interface Grant {
  readonly admitted: number;
  readonly refusal?: Refusal;
}

function storedLimitOf({ id = '', limit, perMs, burst }: Settings): StoredLimit {
  return { id, limit, perMs, burst };
}

function isDecision(decision: StoreDecision | undefined, asked: number): boolean {
  if (!decision) return false;
  const { admitted, waitMs } = decision;
  return Number.isInteger(admitted) && admitted >= 0 && admitted <= asked && waitMs >= 0;
}

/** A limit that a store counts. It applies `onStoreError` when the store fails. */
export class SharedQuota {
  readonly #link: StoreLink;
  readonly #fallback: LocalQuota;
  /** Calls that the store may have charged without answering. They are not sent again. */
  readonly #inDoubt = new WeakSet<Call>();

  constructor(store: RateLimitStore, settings: Settings) {
    this.#link = new StoreLink(store, storedLimitOf(settings), settings.onStoreError);
    this.#fallback = new LocalQuota(settings);
  }

  update(settings: Settings): void {
    this.#link.limit = storedLimitOf(settings);
    this.#fallback.update(settings);
  }

  /** Admits calls in order for as long as they fit. Events are reported on the first call. */
  async takeEach(key: Key, costs: readonly number[], calls: readonly Call[]): Promise<Grant> {
    const call = calls[0] as Call;
    const { stall, onStoreError } = this.#link;
    if (this.#inDoubt.has(call)) {
      const others = calls.findIndex((each) => !this.#inDoubt.has(each));
      return this.#fallBack(key, others < 0 ? costs : costs.slice(0, others), calls);
    }
    if (stall) return this.#fallBack(key, costs, calls, stall.cause);
    let decision: StoreDecision;
    try {
      decision = await this.#link.ask(key, costs, call);
    } catch (cause) {
      if (onStoreError === 'local') for (const each of calls) this.#inDoubt.add(each);
      return this.#fallBack(key, costs, calls, cause);
    }
    if (!isDecision(decision, costs.length)) {
      throw new TypeError(`rateLimit on ${call.name}: the store gave no valid decision`);
    }
    const { admitted, waitMs } = decision;
    // The fallback counts them too, or each outage would grant this process a whole new allowance.
    if (onStoreError === 'local') {
      for (let i = 0; i < admitted; i++) this.#fallback.record(key, costs[i] as number);
    }
    return { admitted, refusal: admitted < costs.length ? { reason: 'limit', waitMs } : undefined };
  }

  /** What other processes have used is unknown here, so this assumes an unused limit. */
  leastWait(_key: Key, units: number): number {
    return this.#fallback.meter.waitFor(undefined, 0, units);
  }

  #fallBack(key: Key, costs: readonly number[], calls: readonly Call[], cause?: unknown): Grant {
    const call = calls[0] as Call;
    const { onStoreError } = this.#link;
    call.event('store_fallback', { on_store_error: onStoreError }, 'debug');
    if (onStoreError === 'reject') throw new RateLimitStoreError(call.name, cause);
    if (onStoreError === 'allow') return { admitted: costs.length };
    for (const [index, cost] of costs.entries()) {
      const refusal = this.#fallback.take(key, cost);
      if (refusal) return { admitted: index, refusal };
      // If this call is retried, that is a new request, which may go to the store.
      this.#inDoubt.delete(calls[index] as Call);
    }
    return { admitted: costs.length };
  }
}
