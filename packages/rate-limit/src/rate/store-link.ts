import { setImmediate } from 'node:timers';
import { type Call, currentClock } from '@callwrap/core';
import type { Key } from '../keys.js';
import { type Queued, WaitQueue } from '../wait-queue.js';
import {
  LostAnswerError,
  type RateLimitStore,
  type StoreDecision,
  type StoredLimit,
} from './store.js';
import { Outage } from './store-outage.js';

const PROBE_EVERY_MS = 500;
/** A client that is offline keeps each probe in a queue, so an unanswered one is seldom repeated. */
const ABANDON_PROBE_MS = 30_000;
/** A failure within this share of `timeoutMs` costs a call so little that the next may try again. */
const QUICK_SHARE = 0.1;

interface Question extends Queued<Question> {
  readonly number: number;
  readonly sentAt: number;
  readonly key: Key;
  readonly call: Call;
  readonly onFailure: (cause: unknown, wasSent: boolean) => void;
}

/**
 * One limit's use of a store, bounded in time. Once the store has stalled a call, no other goes to
 * it until a probe in the background gets a timely answer. A quick error keeps no call away, since
 * it may be that of one key alone.
 */
export class StoreLink {
  /** An update replaces it. What is known of the store's health stays. */
  limit: StoredLimit;
  readonly #store: RateLimitStore;
  readonly #mode: string;
  readonly #open = new WaitQueue<Question>(
    (question) => this.#expire(question),
    afterPendingAnswers,
  );
  #stall: { cause: unknown } | undefined;
  #outage: Outage | undefined;
  #sent = 0;

  constructor(store: RateLimitStore, limit: StoredLimit, mode: string) {
    this.#store = store;
    this.limit = limit;
    this.#mode = mode;
  }

  /** Calls exactly one of the two callbacks, within the store's `timeoutMs`. */
  ask(
    key: Key,
    costs: readonly number[],
    call: Call,
    onDecision: (decision: StoreDecision) => void,
    onFailure: (cause: unknown, wasSent: boolean) => void,
  ): void {
    if (this.#stall) {
      onFailure(this.#stall.cause, false);
      return;
    }
    const clock = currentClock();
    const question: Question = {
      deadline: clock.now() + this.#store.timeoutMs,
      number: ++this.#sent,
      sentAt: clock.now(),
      key,
      call,
      onFailure,
    };
    this.#open.add(question);
    this.#take(key, costs).then(
      (decision) => {
        if (!question.isQueued) return;
        this.#open.remove(question);
        const outage_ms = this.#outage?.answered(question, clock.now(), !!this.#open.first);
        if (outage_ms !== undefined) {
          this.#outage = undefined;
          call.event('store_recovered', { outage_ms }, 'info');
        }
        onDecision(decision);
      },
      (cause: unknown) => {
        if (question.isQueued) this.#fail(question, cause);
      },
    );
  }

  #expire(question: Question): void {
    const message = `The store gave no answer in ${this.#store.timeoutMs} ms`;
    this.#fail(question, this.#stall?.cause ?? new Error(message));
  }

  #take(key: Key, costs: readonly number[]): Promise<StoreDecision> {
    try {
      return Promise.resolve(this.#store.take(this.limit, key, costs));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #fail(question: Question, cause: unknown): void {
    const now = currentClock().now();
    this.#open.remove(question);
    const { timeoutMs } = this.#store;
    if (!this.#outage) {
      this.#outage = new Outage(timeoutMs, now);
      question.call.event('store_unavailable', { err: cause, on_store_error: this.#mode }, 'error');
    }
    this.#outage.failed(this.#sent);
    const isSlow = now - question.sentAt > timeoutMs * QUICK_SHARE;
    if (isSlow && !this.#stall && !(cause instanceof LostAnswerError)) {
      const { key } = question;
      this.#stall = { cause };
      inBackground(() => this.#probe(key), PROBE_EVERY_MS);
    }
    question.onFailure(cause, true);
  }

  /** It uses the key that stalled, since in a cluster only that key's node can show it is back. */
  #probe(key: Key): void {
    const clock = currentClock();
    const { timeoutMs } = this.#store;
    const sentAt = clock.now();
    let isAbandoned = false;
    const cancel = inBackground(() => {
      isAbandoned = true;
      this.#probe(key);
    }, timeoutMs + ABANDON_PROBE_MS);
    const settle = (allowedMs: number): void => {
      if (isAbandoned) return;
      cancel();
      if (clock.now() - sentAt <= allowedMs) this.#stall = undefined;
      else inBackground(() => this.#probe(key), PROBE_EVERY_MS);
    };
    this.#take(key, []).then(
      () => settle(timeoutMs),
      () => settle(timeoutMs * QUICK_SHARE),
    );
  }
}

function inBackground(callback: () => void, ms: number): () => void {
  return currentClock().schedule(callback, ms, { unref: true });
}

/** When the event loop was blocked, timers run before the answers that have arrived are read. */
function afterPendingAnswers(check: (now: number) => void, ms: number): undefined {
  inBackground(() => setImmediate(check, currentClock().now()), ms);
}
