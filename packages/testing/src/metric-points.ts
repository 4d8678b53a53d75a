import type { Attributes, MeterProvider } from '@opentelemetry/api';
import type * as SdkMetrics from '@opentelemetry/sdk-metrics';
import sdkPackages from './sdk-packages.cjs';

/** One series of one metric. */
export interface MetricPoint {
  readonly name: string;
  readonly unit: string;
  readonly attributes: Attributes;
  /** A counter's total, a gauge's reading, or the sum of a histogram's measurements. */
  readonly value: number;
  /** For a histogram: the number of measurements, and how they fall into its buckets. */
  readonly count?: number;
  readonly buckets?: { readonly boundaries: number[]; readonly counts: number[] };
}

export interface Meters {
  readonly provider: MeterProvider;
  points(): Promise<MetricPoint[]>;
}

/** A provider whose one reader collects only when asked. */
export function createMeters(): Meters {
  const { MeterProvider, MetricReader }: typeof SdkMetrics = sdkPackages.load('sdk-metrics');
  const reader = new (class extends MetricReader {
    protected override async onForceFlush(): Promise<void> {}
    protected override async onShutdown(): Promise<void> {}
  })();
  return {
    provider: new MeterProvider({ readers: [reader] }),
    points: async () => flatten(await reader.collect()),
  };
}

function flatten({ resourceMetrics, errors }: SdkMetrics.CollectionResult): MetricPoint[] {
  if (errors.length > 0) throw new AggregateError(errors, 'Collecting metrics failed');
  const metrics = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  return metrics.flatMap(({ descriptor: { name, unit }, dataPoints }) =>
    dataPoints.map(({ attributes, value }): MetricPoint => {
      if (typeof value === 'number') return { name, unit, attributes, value };
      const { sum = 0, count, buckets } = value as SdkMetrics.Histogram;
      return { name, unit, attributes, value: sum, count, buckets };
    }),
  );
}
