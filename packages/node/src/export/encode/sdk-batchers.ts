// Batchers that use the SDK's serialisers: for metrics, for log records, and for spans in JSON.
import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import sdkPackages from '../../sdk/packages.cjs';
import { type Item, sizeOf } from '../../sdk/spans/size.js';
import type { Route } from '../../settings/environment.js';
import { type Batch, type Batcher, MAX_BATCH_BYTES } from './batcher.js';

type Serialise = (items: unknown) => Uint8Array<ArrayBuffer>;

const NAMES = { traces: 'Trace', metrics: 'Metrics', logs: 'Logs' };

function serialiserFor({ signal, protocol }: Route): Serialise {
  const name = `${protocol === 'http/json' ? 'Json' : 'Protobuf'}${NAMES[signal]}Serializer`;
  const serialiser = sdkPackages.load('otlp-transformer')[name];
  // The result is copied, because it may be a view of a buffer that is shared or larger.
  return (items) => new Uint8Array(serialiser.serializeRequest(items));
}

/** Holds the items as they are, and encodes them only when they are taken. */
class BufferingBatcher<T> implements Batcher<T> {
  bytes = 0;
  readonly #items: T[] = [];

  constructor(
    private readonly sizeOf: (item: T) => number,
    private readonly encode: (items: T[]) => Batch[],
  ) {}

  get count(): number {
    return this.#items.length;
  }

  add(item: T): void {
    this.bytes += this.sizeOf(item);
    this.#items.push(item);
  }

  take(): Batch[] {
    this.bytes = 0;
    return this.encode(this.#items.splice(0));
  }
}

/** Batches spans or log records. A batch that is too large once encoded is split. */
export function listBatcher(route: Route): Batcher<Item> {
  const serialise = serialiserFor(route);
  const encode = (items: Item[]): Batch[] => {
    const bytes = serialise(items);
    const pieces = Math.min(items.length, Math.ceil(bytes.length / MAX_BATCH_BYTES));
    if (pieces <= 1) return [{ bytes, count: items.length }];
    const size = Math.ceil(items.length / pieces);
    const batches: Batch[] = [];
    while (items.length > 0) batches.push(...encode(items.splice(0, size)));
    return batches;
  };
  return new BufferingBatcher(sizeOf, encode);
}

/** Each collection of metrics is one request and is sent at once, so its size is not estimated. */
export function metricBatcher(route: Route): Batcher<ResourceMetrics> {
  const serialise = serialiserFor(route);
  const encode = (collection: ResourceMetrics): Batch => ({
    bytes: serialise(collection),
    count: collection.scopeMetrics
      .flatMap(({ metrics }) => metrics)
      .reduce((sum, { dataPoints }) => sum + dataPoints.length, 0),
  });
  return new BufferingBatcher<ResourceMetrics>(
    () => 0,
    (collections) => collections.map(encode),
  );
}
