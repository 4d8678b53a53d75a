import { setImmediate } from 'node:timers';
import { type Call, currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import type { RateLimitStore, StoreDecision, StoredLimit } from './store.js';

const PROBE_EVERY_MS = 500;
/** A client that is offline keeps each probe in a queue, so an unanswered one is seldom repeated. */
const ABANDON_PROBE_MS = 30_000;

interface Outage {
  readonly since: number;
  /** The key to probe with. */
  key: Key;
  /** Only a key's own node in a cluster can show that it answers again. */
  readonly keepsKey: boolean;
  cause: unknown;
}

/**
 * One limit's use of a store, bounded in time. After a failure no call goes to the store, so that
 * none pays the timeout, until a probe in the background gets a timely answer.
 */
export class StoreLink {
  readonly #store: RateLimitStore;
  readonly #limit: StoredLimit;
  readonly #mode: string;
  #outage: Outage | undefined;
  /** The length of an outage that is over, until a call reports it. */
  #endedOutageMs: number | undefined;

  constructor(store: RateLimitStore, limit: StoredLimit, mode: string) {
    this.#store = store;
    this.#limit = limit;
    this.#mode = mode;
  }

  /** Calls exactly one of the two callbacks, within the store's `timeoutMs`. */
  ask(
    key: Key,
    costs: readonly number[],
    call: Call,
    onDecision: (decision: StoreDecision) => void,
    onFailure: (cause: unknown) => void,
  ): void {
    if (this.#outage) {
      // An error may be that of one key alone, which must not keep the whole limit off the store.
      if (!this.#outage.keepsKey) this.#outage.key = key;
      onFailure(this.#outage.cause);
      return;
    }
    if (this.#endedOutageMs !== undefined) {
      call.event('store_recovered', { outage_ms: Math.round(this.#endedOutageMs) }, 'info');
      this.#endedOutageMs = undefined;
    }

    const { timeoutMs } = this.#store;
    let isOpen = true;
    const fail = (cause: unknown, timedOut = false): void => {
      if (!isOpen) return;
      isOpen = false;
      cancelTimer();
      this.#beginOutage(call, key, cause, timedOut);
      onFailure(cause);
    };
    // When the event loop was blocked, timers run before the answer that is waiting is read.
    const cancelTimer = currentClock().schedule(() => {
      setImmediate(() => fail(new Error(`The store gave no answer in ${timeoutMs} ms`), true));
    }, timeoutMs);
    this.#take(key, costs).then((decision) => {
      if (!isOpen) return;
      isOpen = false;
      cancelTimer();
      onDecision(decision);
    }, fail);
  }

  #take(key: Key, costs: readonly number[]): Promise<StoreDecision> {
    try {
      return Promise.resolve(this.#store.take(this.#limit, key, costs));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #beginOutage(call: Call, key: Key, cause: unknown, timedOut: boolean): void {
    if (this.#outage) return;
    this.#outage = { since: currentClock().now(), key, keepsKey: timedOut, cause };
    call.event('store_unavailable', { err: cause, on_store_error: this.#mode }, 'error');
    this.#probeIn(PROBE_EVERY_MS, this.#outage);
  }

  #probeIn(ms: number, outage: Outage): () => void {
    return currentClock().schedule(() => this.#probe(outage), ms, { unref: true });
  }

  #probe(outage: Outage): void {
    const clock = currentClock();
    const sentAt = clock.now();
    let isAbandoned = false;
    const abandon = (): void => {
      isAbandoned = true;
      this.#probe(outage);
    };
    const cancel = clock.schedule(abandon, ABANDON_PROBE_MS + this.#store.timeoutMs, {
      unref: true,
    });
    const finish = (isHealthy: boolean): void => {
      if (isAbandoned) return;
      cancel();
      if (!isHealthy) {
        this.#probeIn(PROBE_EVERY_MS, outage);
        return;
      }
      this.#outage = undefined;
      this.#endedOutageMs = clock.now() - outage.since;
    };
    this.#take(outage.key, []).then(
      () => finish(clock.now() - sentAt <= this.#store.timeoutMs),
      (cause: unknown) => {
        outage.cause = cause;
        finish(false);
      },
    );
  }
}
