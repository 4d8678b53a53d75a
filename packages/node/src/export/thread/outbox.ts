import type { QueuedBatch, Reply, SendResult } from './messages.js';

const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 5000;
const MAX_RETRY_AFTER_MS = 300_000;
/** After this many failures a batch moves to the back, in case the batch itself is the cause. */
const MAX_TRIES_AT_FRONT = 16;

/** Sends one signal's batches in order, and retries with exponential backoff during an outage. */
export class Outbox {
  readonly #waiting: QueuedBatch[] = [];
  #inFlight = 0;
  /** The number of backoffs since the collector last accepted a batch or refused one for good. */
  #failures = 0;
  #pause: { timer: NodeJS.Timeout; isRetryAfter: boolean } | undefined;

  constructor(
    private readonly send: (batch: QueuedBatch) => Promise<SendResult>,
    private readonly reply: (reply: Reply) => void,
    private readonly maxInFlight: number,
  ) {}

  add(batch: QueuedBatch): void {
    this.#waiting.push(batch);
    this.#pump();
  }

  /** Ends the current backoff early, unless the collector asked for it with Retry-After. */
  hurry(): void {
    if (!this.#pause || this.#pause.isRetryAfter) return;
    this.#failures = 1;
    this.#resume();
  }

  close(): void {
    clearTimeout(this.#pause?.timer);
    this.#waiting.length = 0;
  }

  #resume(): void {
    clearTimeout(this.#pause?.timer);
    this.#pause = undefined;
    this.#pump();
  }

  #pump(): void {
    // One request is enough to learn whether a collector is back.
    const limit = this.#failures > 0 ? 1 : this.maxInFlight;
    while (!this.#pause && this.#inFlight < limit && this.#waiting.length > 0) {
      void this.#attempt(this.#waiting.shift() as QueuedBatch);
    }
  }

  async #attempt(batch: QueuedBatch): Promise<void> {
    this.#inFlight++;
    const result = await this.send(batch);
    this.#inFlight--;
    if (result.outcome === 'deferred') this.#defer(batch, result.retryAfterMs ?? 0);
    else this.#failures = 0;
    this.reply({ ...result, id: batch.id });
    this.#pump();
  }

  #defer(batch: QueuedBatch, retryAfterMs: number): void {
    const isRetryAfter = retryAfterMs > 0;
    if (!this.#pause) this.#failures++;
    // Metrics are sent one batch at a time and must stay in order, so they never move to the back.
    const movesToBack = this.maxInFlight > 1 && this.#failures % MAX_TRIES_AT_FRONT === 0;
    const later = movesToBack ? -1 : this.#waiting.findIndex(({ id }) => id > batch.id);
    this.#waiting.splice(later < 0 ? this.#waiting.length : later, 0, batch);
    if (this.#pause && !isRetryAfter) return;

    const backoffMs = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** (this.#failures - 1));
    const pauseMs = isRetryAfter
      ? Math.min(retryAfterMs, MAX_RETRY_AFTER_MS)
      : backoffMs * (0.5 + Math.random() / 2);
    clearTimeout(this.#pause?.timer);
    this.#pause = { timer: setTimeout(() => this.#resume(), pauseMs).unref(), isRetryAfter };
  }
}
