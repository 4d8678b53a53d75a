import type { HrTime } from '@opentelemetry/api';
import type {
  MetricData,
  MetricProducer,
  ResourceMetrics,
  ScopeMetrics,
} from '@opentelemetry/sdk-metrics';
import sdkPackages from './packages.cjs';
import { toHrTime } from './spans/timeline.js';

export const sdkMetrics: typeof import('@opentelemetry/sdk-metrics') =
  sdkPackages.load('sdk-metrics');

/** The SDK's limit of 2,000 series is too low for a histogram, which all functions share. */
export function cardinalityLimit(instrumentType: string): number {
  return instrumentType === sdkMetrics.InstrumentType.HISTOGRAM ? 20_000 : 2000;
}

interface MeterState {
  _instrumentationScope: ScopeMetrics['scope'];
  metricStorageRegistry: {
    getStorages(collector: Collector): {
      collect(collector: Collector, time: HrTime): MetricData | undefined;
    }[];
  };
}

interface Collector extends MetricProducer {
  _sharedState: {
    resource: ResourceMetrics['resource'];
    meterSharedStates: Map<string, MeterState>;
  };
}

/** A metric reader that can also be read in an `exit` listener, where no promise settles. */
export class SnapshotReader extends sdkMetrics.MetricReader {
  override selectCardinalityLimit = cardinalityLimit;
  #collector: Collector | undefined;

  override setMetricProducer(producer: MetricProducer): void {
    this.#collector = producer as Collector;
    super.setMetricProducer(producer);
  }

  /**
   * Returns what has been recorded, without running the callbacks of observable instruments. The
   * SDK offers only an asynchronous `collect()`, so this reads its private state, which is the same
   * in 2.x and 3.x. If that state ever changes, this throws and the caller warns.
   */
  snapshot(): ResourceMetrics | undefined {
    const collector = this.#collector;
    if (!collector) return undefined;
    const time = toHrTime(Date.now() * 1000);
    const scopeMetrics = [...collector._sharedState.meterSharedStates.values()].map((meter) => ({
      scope: meter._instrumentationScope,
      metrics: meter.metricStorageRegistry
        .getStorages(collector)
        .flatMap((storage) => storage.collect(collector, time) ?? []),
    }));
    return { resource: collector._sharedState.resource, scopeMetrics };
  }

  protected async onForceFlush(): Promise<void> {}

  protected async onShutdown(): Promise<void> {}
}
