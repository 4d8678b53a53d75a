/** A batch is closed at this size, which proxies and gRPC servers accept by default. */
export const MAX_BATCH_BYTES = 900_000;

/** The body of one request. It owns its buffer, which is transferred to the export thread. */
export interface Batch {
  bytes: Uint8Array<ArrayBuffer>;
  /** The number of spans, log records or data points. */
  count: number;
}

/** Collects items, and encodes them as request bodies. */
export interface Batcher<T> {
  readonly count: number;
  /** The size of the collected items. It is an estimate if they are not encoded until `take`. */
  readonly bytes: number;
  add(item: T): void;
  /** Returns the encoded batches. The batcher is empty afterwards, even if this throws. */
  take(): Batch[];
}
