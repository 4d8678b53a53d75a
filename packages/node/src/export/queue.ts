import { reasonOf } from '../reason.js';
import type { Resource } from '../sdk-types.js';
import { type Route, readPositive } from '../settings/environment.js';
import { type Batcher, MAX_BATCH_BYTES } from './encode/batcher.js';
import type { Backlog, ExportThread } from './export-thread.js';

/** Accepts one signal's items for export: either a queue, or a relay to another thread's queue. */
export interface Sink<T> {
  /** The number of requests that have not been delivered yet. */
  readonly waiting: number;
  add(item: T): void;
  /** Passes on everything that is buffered, synchronously. */
  sendNow(): void;
  forceFlush(): Promise<void>;
}

const MEGABYTES_VARIABLE = 'CALLWRAP_MAX_QUEUE_MB';
/** As in the SDK, the limit on a queue's items does not count the batches that are being sent. */
const BATCHES_IN_FLIGHT = 4;

function readSizes({ signal }: Route) {
  const maxBytes = readPositive(MEGABYTES_VARIABLE, 64) * 2 ** 20;
  const prefix = signal === 'logs' ? 'OTEL_BLRP' : 'OTEL_BSP';
  const countVariable = `${prefix}_MAX_QUEUE_SIZE`;
  const maxQueued = signal === 'metrics' ? Infinity : readPositive(countVariable, Infinity);
  // With the SDK's batch size of 512, making the requests accounted for a fifth of a span's cost.
  const defaultSize = signal === 'traces' && maxQueued === Infinity ? 2048 : 512;
  const maxBatchSize = readPositive(`${prefix}_MAX_EXPORT_BATCH_SIZE`, defaultSize);
  const batchSize = signal === 'metrics' ? 1 : Math.min(maxBatchSize, maxQueued);
  const delayMs = readPositive(`${prefix}_SCHEDULE_DELAY`, signal === 'logs' ? 1000 : 5000);
  const maxCount = maxQueued + BATCHES_IN_FLIGHT * batchSize;
  return { maxBytes, maxCount, countVariable, batchSize, delayMs };
}

/**
 * Collects items into batches, and passes each batch to the export thread as soon as it is full. It
 * replaces the SDK's batch processors, which cannot flush without the event loop.
 */
export class Queue<T> implements Sink<T> {
  readonly #sizes: ReturnType<typeof readSizes>;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly thread: ExportThread,
    private readonly backlog: Backlog,
    private readonly batcher: Batcher<T>,
    private readonly resource: Resource,
  ) {
    this.#sizes = readSizes(backlog.route);
  }

  get waiting(): number {
    return this.backlog.batches.size;
  }

  add(item: T): void {
    if (this.#limitReached() && !this.#hasRoomAfterPoll()) return;
    const { batcher } = this;
    try {
      batcher.add(item);
    } catch (error) {
      this.#reportUnencodable(error, 1);
    }
    if (batcher.count >= this.#sizes.batchSize || batcher.bytes >= MAX_BATCH_BYTES) this.sendNow();
    else this.#timer ??= setTimeout(() => this.#onTimer(), this.#sizes.delayMs).unref();
  }

  sendNow(): void {
    const { count } = this.batcher;
    if (count === 0) return;
    try {
      for (const batch of this.batcher.take()) this.thread.send(this.backlog, batch);
    } catch (error) {
      this.#reportUnencodable(error, count);
    }
    // Code that never yields to the event loop would otherwise never see a batch acknowledged.
    this.thread.poll();
  }

  async forceFlush(): Promise<void> {
    await this.resource.waitForAsyncAttributes?.();
    this.sendNow();
    await this.thread.whenDelivered(this.backlog);
  }

  #onTimer(): void {
    this.#timer = undefined;
    this.sendNow();
  }

  /** If the queue is full, returns the name of the variable that sets the limit it has reached. */
  #limitReached(): string | undefined {
    const { maxBytes, maxCount, countVariable } = this.#sizes;
    if (this.backlog.bytes + this.batcher.bytes >= maxBytes) return MEGABYTES_VARIABLE;
    return this.backlog.count + this.batcher.count >= maxCount ? countVariable : undefined;
  }

  /** Replies that are still unread may free some room. If not, the item is counted as dropped. */
  #hasRoomAfterPoll(): boolean {
    this.thread.poll();
    const limit = this.#limitReached();
    if (limit) this.thread.faults.overflowed(this.backlog.route, 1, limit);
    return !limit;
  }

  #reportUnencodable(error: unknown, count: number): void {
    const failure = { reason: `cannot be encoded: ${reasonOf(error)}`, status: 400 };
    this.thread.faults.refused(this.backlog.route, failure, count);
  }
}
