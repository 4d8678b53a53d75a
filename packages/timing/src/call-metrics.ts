import { DURATION_BUCKETS, instruments } from '@callwrap/core';
import type { Attributes, Histogram } from '@opentelemetry/api';

/** The SDK's own limit of series for one metric. Functions beyond it share one in-flight count. */
const MAX_NAMES = 2000;
const OVERFLOW = '_OTHER';

/** One function's series. */
export interface Series {
  readonly attributes: Attributes;
  readonly inFlight: { count: number };
}

const inFlightByName = new Map<string, { count: number }>();

export function seriesOf(name: string): Series {
  const key = inFlightByName.has(name) || inFlightByName.size < MAX_NAMES ? name : OVERFLOW;
  const inFlight = inFlightByName.get(key) ?? { count: 0 };
  inFlightByName.set(key, inFlight);
  return { attributes: { 'code.function.name': name }, inFlight };
}

/** Observed at collection, since the SDK would hash the attributes for each `add`, twice a call. */
export const observeInFlight: () => unknown = instruments((meter) =>
  meter
    .createObservableUpDownCounter('callwrap.call.active', {
      description: 'Calls that have begun and not ended',
      unit: '{call}',
    })
    .addCallback((result) => {
      for (const [name, { count }] of inFlightByName) {
        result.observe(count, { 'code.function.name': name });
      }
    }),
);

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
