import { DURATION_BUCKETS, describeValue, instruments, warn } from '@callwrap/core';
import { Gauge, type Series } from '@callwrap/core/internal';
import type { Attributes, Histogram } from '@opentelemetry/api';
import type { LabelSet } from './labels.js';

export const activeCalls: Gauge = new Gauge(
  'callwrap.call.active',
  'createObservableUpDownCounter',
  {
    description: 'Calls that have begun and not ended',
    unit: '{call}',
  },
);

/** What one function's calls are recorded under. */
export interface FunctionSeries {
  readonly name: string;
  readonly attributes: Attributes;
  readonly active: Series;
}

export function seriesOf(name: string): FunctionSeries {
  return { name, attributes: { 'code.function.name': name }, active: activeCalls.seriesOf(name) };
}

interface KnownSets {
  readonly byKey: Map<string, LabelSet['labels']>;
  warned: boolean;
}

const OVERFLOW: Attributes = { 'otel.metric.overflow': true };

/** The label sets seen so far. They are kept by function name, as its wrappers share a series. */
const knownSets = instruments(() => new Map<Series, KnownSets>());

/** Returns the attributes for these labels, or those of the overflow series past `maxSets`. */
export function attributesFor(
  series: FunctionSeries,
  { key, labels }: LabelSet,
  maxSets: number,
): Attributes {
  const byName = knownSets();
  if (!byName || !key) return series.attributes;
  const known = byName.get(series.active) ?? { byKey: new Map(), warned: false };
  byName.set(series.active, known);
  if (!known.byKey.has(key) && known.byKey.size < maxSets) known.byKey.set(key, labels);
  const admitted = known.byKey.get(key);
  if (!admitted && !known.warned) {
    known.warned = true;
    warn(
      `timed on ${describeValue(series.name)} has more than ${maxSets} sets of labels. Calls with ` +
        'further sets are counted in one series, with otel.metric.overflow=true. Take labels from ' +
        'a small set of values, or raise maxLabelSets. This is reported once.',
    );
  }
  return { ...series.attributes, ...(admitted ?? OVERFLOW) };
}

function durations(buckets: readonly number[], scope?: string): () => Histogram | undefined {
  return instruments(
    (meter) =>
      meter.createHistogram('callwrap.call.duration', {
        description: 'Duration of a decorated call',
        unit: 's',
        advice: { explicitBucketBoundaries: [...buckets] },
      }),
    scope,
  );
}

const defaultDurations = durations(DURATION_BUCKETS);

/** A meter has one set of boundaries for each metric name, so other boundaries need another meter. */
export function histogramFor(buckets: readonly number[] | undefined): () => Histogram | undefined {
  return buckets ? durations(buckets, `callwrap/buckets/${buckets.join(',')}`) : defaultDurations;
}
