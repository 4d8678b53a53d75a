import type { Call } from '@callwrap/core';
import { RateLimitStoreError } from '../errors.js';
import type { Key } from '../keys.js';
import type { LocalQuota } from './local-quota.js';
import type { Grant, Quota } from './quota.js';
import type { RateLimitStore, StoreDecision, StoredLimit } from './store.js';
import { StoreLink } from './store-link.js';

export type OnStoreError = 'local' | 'allow' | 'reject';

/** A limit that a store counts, and what becomes of calls when the store fails. */
export class SharedQuota implements Quota {
  readonly #link: StoreLink;
  readonly #local: LocalQuota;
  readonly #mode: OnStoreError;
  /** Calls that the store may have charged without saying so. One that waits is not sent again. */
  readonly #inDoubt = new WeakSet<Call>();

  constructor(store: RateLimitStore, limit: StoredLimit, local: LocalQuota, mode: OnStoreError) {
    this.#link = new StoreLink(store, limit, mode);
    this.#local = local;
    this.#mode = mode;
  }

  update(limit: StoredLimit): void {
    this.#link.limit = limit;
  }

  takeEach(key: Key, costs: readonly number[], call: Call, calls = [call]): Promise<Grant> {
    return new Promise((resolve, reject) => {
      if (this.#inDoubt.has(call)) {
        call.event('store_fallback', { on_store_error: this.#mode }, 'debug');
        const others = calls.findIndex((each) => !this.#inDoubt.has(each));
        resolve(this.#takeLocally(key, others < 0 ? costs : costs.slice(0, others), calls));
        return;
      }
      const onFailure = (cause: unknown, wasSent: boolean): void => {
        if (wasSent && this.#mode === 'local') for (const each of calls) this.#inDoubt.add(each);
        call.event('store_fallback', { on_store_error: this.#mode }, 'debug');
        if (this.#mode === 'local') resolve(this.#takeLocally(key, costs, calls));
        else if (this.#mode === 'allow') resolve({ admitted: costs.length, refusal: undefined });
        else reject(new RateLimitStoreError(call.name, cause));
      };
      const onDecision = (decision: StoreDecision): void => {
        if (isDecision(decision, costs.length)) resolve(this.#accept(key, costs, decision));
        else reject(new TypeError(`rateLimit on ${call.name}: the store gave no valid decision`));
      };
      this.#link.ask(key, costs, call, onDecision, onFailure);
    });
  }

  /** Other processes' use is unknown here, so the bound is that of an unused limit. */
  leastWait(_key: Key, units: number): number {
    return this.#local.meter.waitFor(undefined, 0, units);
  }

  #takeLocally(key: Key, costs: readonly number[], calls: Call[]): Grant {
    const grant = this.#local.takeEach(key, costs);
    // A further attempt of such a call is a new request.
    for (const admitted of calls.slice(0, grant.admitted)) this.#inDoubt.delete(admitted);
    return grant;
  }

  #accept(key: Key, costs: readonly number[], { admitted, waitMs }: StoreDecision): Grant {
    // Counted here too, or each outage would hand this process a whole new allowance.
    if (this.#mode === 'local') {
      for (let i = 0; i < admitted; i++) this.#local.record(key, costs[i] as number);
    }
    return { admitted, refusal: admitted < costs.length ? { reason: 'limit', waitMs } : undefined };
  }
}

function isDecision(decision: StoreDecision | undefined, asked: number): boolean {
  if (!decision) return false;
  const { admitted, waitMs } = decision;
  return Number.isInteger(admitted) && admitted >= 0 && admitted <= asked && waitMs >= 0;
}
