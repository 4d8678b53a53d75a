// The SDK finds a measurement's series by sorting and serialising its attributes, which costs more
// than all the rest of recording it. This remembers what it found, until the next collection. It
// relies on private fields that are the same in SDK 2 and 3, and leaves any other SDK as it is.
import { canCall } from '@callwrap/core/internal';
import {
  type Attributes,
  createNoopMeter,
  type Histogram,
  type Meter,
  type MeterProvider,
} from '@opentelemetry/api';

interface Accumulation {
  record(value: number): void;
}

/** Holds the measurements since the last collection. Views have already had their say. */
interface DeltaProcessor {
  /** Each collection replaces it. */
  _activeCollectionStorage: { get(attributes: Attributes): Accumulation | undefined };
  record(value: number, attributes: Attributes, ...rest: unknown[]): void;
}

interface Storage {
  _deltaMetricStorage?: DeltaProcessor;
  /** There are several if several readers or views take the instrument. */
  _backingStorages?: Storage[];
}

/** A tree whose levels are, in turn, an attribute's key and its value. */
class Branch extends Map<unknown, Branch> {
  series: Accumulation | undefined;

  find(attributes: Attributes): Accumulation | undefined {
    let branch: Branch | undefined = this;
    for (const key in attributes) branch = branch?.get(key)?.get(attributes[key]);
    return branch?.series;
  }

  add(attributes: Attributes, series: Accumulation): void {
    const path = Object.entries(attributes).flat();
    // An array is a new object each time, and so would be a new branch.
    if (path.some((step) => typeof step === 'object')) return;
    let branch: Branch = this;
    for (const step of path) {
      const next = branch.get(step) ?? new Branch();
      branch.set(step, next);
      branch = next;
    }
    branch.series = series;
  }
}

function rememberSeries(processor: DeltaProcessor): void {
  const { record } = processor;
  let collection: unknown;
  let known = new Branch();
  processor.record = (value, attributes, ...rest) => {
    const active = processor._activeCollectionStorage;
    if (active !== collection) known = new Branch();
    collection = active;
    const series = known.find(attributes);
    if (series) return series.record(value);
    record.call(processor, value, attributes, ...rest);
    // Past its limit of series the SDK has none for these attributes, which bounds the tree too.
    const found = active.get(attributes);
    if (canCall(found, 'record')) known.add(attributes, found as Accumulation);
  };
}

function speedUp(histogram: Histogram): Histogram {
  const storage: Storage | undefined = Reflect.get(histogram, '_writableMetricStorage');
  for (const each of storage?._backingStorages ?? [storage]) {
    const processor = each?._deltaMetricStorage;
    const isKnown =
      canCall(processor, 'record') && canCall(processor?._activeCollectionStorage, 'get');
    if (processor && isKnown && !Object.hasOwn(processor, 'record')) rememberSeries(processor);
  }
  return histogram;
}

/** Applies to the histograms of callwrap's own meters. */
export function rememberHistogramSeries(provider: MeterProvider): void {
  const { getMeter } = provider;
  provider.getMeter = (name, ...rest): Meter => {
    const meter = getMeter.call(provider, name, ...rest);
    if (
      /^callwrap($|\/)/.test(name) &&
      !Object.hasOwn(meter, 'createHistogram') &&
      meter !== createNoopMeter()
    ) {
      const { createHistogram } = meter;
      meter.createHistogram = (...args) => speedUp(createHistogram.apply(meter, args));
    }
    return meter;
  };
}
