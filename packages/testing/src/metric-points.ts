import type { Attributes } from '@opentelemetry/api';
import { type Histogram, MetricReader } from '@opentelemetry/sdk-metrics';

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

/** A reader that collects only when asked, and flattens what it finds. */
export class PointReader extends MetricReader {
  async points(): Promise<MetricPoint[]> {
    const { resourceMetrics, errors } = await this.collect();
    if (errors.length > 0) throw new AggregateError(errors, 'Collecting metrics failed');
    const metrics = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return metrics.flatMap(({ descriptor: { name, unit }, dataPoints }) =>
      dataPoints.map(({ attributes, value }): MetricPoint => {
        if (typeof value === 'number') return { name, unit, attributes, value };
        const { sum = 0, count, buckets } = value as Histogram;
        return { name, unit, attributes, value: sum, count, buckets };
      }),
    );
  }

  protected override async onForceFlush(): Promise<void> {}

  protected override async onShutdown(): Promise<void> {}
}
