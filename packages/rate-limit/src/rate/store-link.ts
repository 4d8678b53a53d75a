import { setImmediate } from 'node:timers';
import { type Call, type Clock, currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { type Queued, WaitQueue } from '../wait-queue.js';
import {
  LostAnswerError,
  type RateLimitStore,
  type StoreDecision,
  type StoredLimit,
} from './store.js';

const PROBE_EVERY_MS = 500;
/** A client that is offline keeps each probe in a queue, so an unanswered one is seldom repeated. */
const ABANDON_PROBE_MS = 30_000;
/** A failure within this share of `timeoutMs` costs a call so little that the next may try again. */
const FAST_FAILURE_SHARE = 0.1;
/** An answer within this share of `timeoutMs`, with no other pending, ends an outage at once. */
const FAST_ANSWER_SHARE = 0.5;
/** Slower answers end an outage after this many times `timeoutMs` without a failure. */
const RECOVERY_TIMEOUTS = 5;

interface StoreRequest extends Queued<StoreRequest> {
  readonly number: number;
  readonly sentAt: number;
  readonly key: Key;
  readonly call: Call;
  readonly reject: (cause: unknown) => void;
}

/** Sends one limit's requests to its store, with a timeout, and tracks the store's health. */
export class StoreLink {
  /**
   * Set from a slow failure until a background probe is answered in time. No call should be sent
   * meanwhile. A fast failure does not set it, since that may concern one key alone.
   */
  stall: { cause: unknown } | undefined;
  /** Set from any failure until the store has recovered, so that each outage is logged once. */
  #outage: { beganAt: number; lastSent: number; answeringSince?: number } | undefined;
  #sent = 0;
  readonly #pending = new WaitQueue<StoreRequest>((request) => {
    const message = `The store gave no answer in ${this.store.timeoutMs} ms`;
    this.#fail(request, this.stall?.cause ?? new Error(message));
  }, afterPendingAnswers);

  constructor(
    readonly store: RateLimitStore,
    public limit: StoredLimit,
    readonly onStoreError: string,
  ) {}

  /** Settles within the store's `timeoutMs`. */
  ask(key: Key, costs: readonly number[], call: Call): Promise<StoreDecision> {
    return new Promise((resolve, reject) => {
      const clock = currentClock();
      const sentAt = clock.now();
      const deadline = sentAt + this.store.timeoutMs;
      const request: StoreRequest = { deadline, number: ++this.#sent, sentAt, key, call, reject };
      this.#pending.add(request);
      this.#take(key, costs).then(
        (decision) => {
          if (!request.isQueued) return;
          this.#pending.remove(request);
          this.#checkRecovery(request, clock);
          resolve(decision);
        },
        (cause: unknown) => {
          if (request.isQueued) this.#fail(request, cause);
        },
      );
    });
  }

  #take(key: Key, costs: readonly number[]): Promise<StoreDecision> {
    try {
      return Promise.resolve(this.store.take(this.limit, key, costs));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #fail(request: StoreRequest, cause: unknown): void {
    const { key, call, sentAt } = request;
    const now = currentClock().now();
    this.#pending.remove(request);
    const ongoing = this.#outage;
    this.#outage = { beganAt: ongoing?.beganAt ?? now, lastSent: this.#sent };
    if (!ongoing) {
      call.event('store_unavailable', { err: cause, on_store_error: this.onStoreError }, 'error');
    }
    const isSlow = now - sentAt > this.store.timeoutMs * FAST_FAILURE_SHARE;
    if (isSlow && !this.stall && !(cause instanceof LostAnswerError)) {
      this.stall = { cause };
      inBackground(() => this.#probe(key), PROBE_EVERY_MS);
    }
    request.reject(cause);
  }

  /**
   * One timely answer does not prove a recovery. An overloaded store answers a few requests after
   * each pause, until its backlog has built up again.
   */
  #checkRecovery({ number, sentAt, call }: StoreRequest, clock: Clock): void {
    const outage = this.#outage;
    // A request that was sent before the latest failure says nothing about the present.
    if (!outage || number <= outage.lastSent) return;
    const { timeoutMs } = this.store;
    const now = clock.now();
    outage.answeringSince ??= now;
    const isFast = !this.#pending.first && now - sentAt <= timeoutMs * FAST_ANSWER_SHARE;
    if (!isFast && now - outage.answeringSince < timeoutMs * RECOVERY_TIMEOUTS) return;
    this.#outage = undefined;
    const outage_ms = Math.round(outage.answeringSince - outage.beganAt);
    call.event('store_recovered', { outage_ms }, 'info');
  }

  /** Probes with the key that stalled, since in a cluster only that key's node may be down. */
  #probe(key: Key): void {
    const clock = currentClock();
    const { timeoutMs } = this.store;
    const sentAt = clock.now();
    let isAbandoned = false;
    const cancel = inBackground(() => {
      isAbandoned = true;
      this.#probe(key);
    }, timeoutMs + ABANDON_PROBE_MS);
    const settle = (allowedMs: number): void => {
      if (isAbandoned) return;
      cancel();
      if (clock.now() - sentAt <= allowedMs) this.stall = undefined;
      else inBackground(() => this.#probe(key), PROBE_EVERY_MS);
    };
    this.#take(key, []).then(
      () => settle(timeoutMs),
      () => settle(timeoutMs * FAST_FAILURE_SHARE),
    );
  }
}

function inBackground(callback: () => void, ms: number): () => void {
  return currentClock().schedule(callback, ms, { unref: true });
}

/** After a blocked event loop, timers run before I/O. This lets arrived answers be read first. */
function afterPendingAnswers(check: (now: number) => void, ms: number): undefined {
  inBackground(() => setImmediate(check, currentClock().now()), ms);
}
