import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { reasonOf } from '../reason.js';
import { SnapshotReader, sdkMetrics } from '../sdk/snapshot-reader.js';
import { readPositive, readWord } from '../settings/environment.js';
import { warn } from '../warn.js';
import type { Sink } from './queue.js';

const MAX_EXPORTS_WAITING = 16;

export const readExportIntervalMs = (): number =>
  readPositive('OTEL_METRIC_EXPORT_INTERVAL', 60_000);

function deltaInstruments(): string[] {
  const { COUNTER, HISTOGRAM, GAUGE, OBSERVABLE_COUNTER, OBSERVABLE_GAUGE } =
    sdkMetrics.InstrumentType;
  const preference = readWord('OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE');
  if (preference === 'lowmemory') return [COUNTER, HISTOGRAM];
  if (preference !== 'delta') return [];
  return [COUNTER, HISTOGRAM, GAUGE, OBSERVABLE_COUNTER, OBSERVABLE_GAUGE];
}

/** Collects metrics for export at each interval, and on demand. */
export class MetricSender extends SnapshotReader {
  readonly #collectTimeoutMs = readPositive('OTEL_METRIC_EXPORT_TIMEOUT', 30_000);
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly sink: Sink<ResourceMetrics>) {
    const delta = deltaInstruments();
    const { DELTA, CUMULATIVE } = sdkMetrics.AggregationTemporality;
    super({
      aggregationTemporalitySelector: (type) => (delta.includes(type) ? DELTA : CUMULATIVE),
    });
  }

  sendNow(): void {
    const snapshot = this.snapshot();
    if (snapshot) this.#send(snapshot);
  }

  protected override onInitialized(): void {
    const onInterval = (): void => {
      this.#collectAndSend().catch((error) => warn(`Cannot collect metrics: ${reasonOf(error)}`));
    };
    this.#timer = setInterval(onInterval, readExportIntervalMs()).unref();
  }

  protected override async onForceFlush(): Promise<void> {
    await this.#collectAndSend();
    await this.sink.forceFlush();
  }

  protected override async onShutdown(): Promise<void> {
    clearInterval(this.#timer);
  }

  async #collectAndSend(): Promise<void> {
    // Skipping a collection loses nothing: the SDK keeps aggregating until the next export.
    if (this.sink.waiting >= MAX_EXPORTS_WAITING) return;
    const { resourceMetrics } = await this.collect({ timeoutMillis: this.#collectTimeoutMs });
    await resourceMetrics.resource.waitForAsyncAttributes?.();
    this.#send(resourceMetrics);
  }

  #send({ resource, scopeMetrics }: ResourceMetrics): void {
    const recorded = scopeMetrics.filter(({ metrics }) => metrics.length > 0);
    if (recorded.length > 0) this.sink.add({ resource, scopeMetrics: recorded });
  }
}
