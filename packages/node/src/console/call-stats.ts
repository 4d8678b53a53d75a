import { SpanStatusCode } from '@opentelemetry/api';
import type { ExponentialHistogram, ScopeMetrics } from '@opentelemetry/sdk-metrics';
import { toMs } from '../sdk/spans/timeline.js';
import type { ReadableSpan } from '../sdk-types.js';

/** Any functions beyond this many share one row of the table. */
export const MAX_FUNCTIONS = 500;
/** Each bucket is 2% wider than the last, so 1 µs to a day takes fewer than 1,300 buckets. */
const GROWTH = 1.02;

export class CallStats {
  calls = 0;
  errors = 0;
  readonly events = new Map<string, number>();
  readonly #buckets = new Map<number, { count: number; sumMs: number }>();

  add(durationMs: number, count: number, failed: boolean): void {
    const index = Math.floor(Math.log(Math.max(durationMs, 0.001)) / Math.log(GROWTH));
    const bucket = this.#buckets.get(index) ?? { count: 0, sumMs: 0 };
    bucket.count += count;
    bucket.sumMs += durationMs * count;
    this.#buckets.set(index, bucket);
    this.calls += count;
    if (failed) this.errors += count;
  }

  /** Uses the nearest-rank method. Returns `undefined` if there were no calls. */
  percentileMs(percent: number): number | undefined {
    let left = Math.ceil((this.calls * percent) / 100);
    for (const [, { count, sumMs }] of [...this.#buckets].sort(([a], [b]) => a - b)) {
      left -= count;
      if (left <= 0) return sumMs / count;
    }
    return undefined;
  }
}

export type StatsByFunction = Map<string, CallStats>;

function statsFor(all: StatsByFunction, name: unknown): CallStats {
  const fits = typeof name === 'string' && (all.has(name) || all.size < MAX_FUNCTIONS);
  const key = fits ? name : '(others)';
  const stats = all.get(key) ?? new CallStats();
  all.set(key, stats);
  return stats;
}

export function countSpan(all: StatsByFunction, span: ReadableSpan): void {
  const { attributes } = span;
  const name = attributes['code.function.name'];
  if (!name || !span.instrumentationScope.name.startsWith('callwrap')) return;
  if (attributes['callwrap.attempt'] || attributes['callwrap.unfinished']) return;
  statsFor(all, name).add(toMs(span.duration), 1, span.status.code === SpanStatusCode.ERROR);
}

function addHistogram(stats: CallStats, histogram: ExponentialHistogram, failed: boolean): void {
  const { scale, zeroCount, positive, min = 0, max = Number.POSITIVE_INFINITY } = histogram;
  if (zeroCount > 0) stats.add(0, zeroCount, failed);
  for (const [index, count] of positive.bucketCounts.entries()) {
    const middle = 2 ** ((positive.offset + index + 0.5) / 2 ** scale);
    if (count > 0) stats.add(Math.min(max, Math.max(min, middle)) * 1000, count, failed);
  }
}

/**
 * Takes each function's figures from the duration metric, which also covers unsampled calls. For a
 * function that is not `timed`, it falls back to the figures from its spans.
 */
export function summarise(fromSpans: StatsByFunction, scopes: ScopeMetrics[]): StatsByFunction {
  const metrics = scopes.flatMap((scope) => scope.metrics);
  const all: StatsByFunction = new Map();
  for (const metric of metrics) {
    if (metric.descriptor.name !== 'callwrap.call.duration') continue;
    for (const { attributes, value } of metric.dataPoints) {
      // A metric view may have changed it from an exponential histogram to another kind.
      if (typeof value !== 'object' || !('scale' in value)) continue;
      const stats = statsFor(all, attributes['code.function.name']);
      addHistogram(stats, value, 'error.type' in attributes);
    }
  }
  for (const [name, stats] of fromSpans) if (!all.has(name)) all.set(name, stats);
  for (const metric of metrics) {
    if (metric.descriptor.name !== 'callwrap.policy.events') continue;
    for (const { attributes, value } of metric.dataPoints) {
      const { events } = statsFor(all, attributes['code.function.name']);
      const event = String(attributes['callwrap.event']);
      events.set(event, (events.get(event) ?? 0) + Number(value));
    }
  }
  return all;
}
