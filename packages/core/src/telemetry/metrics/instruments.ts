import {
  type Attributes,
  createNoopMeter,
  type Meter,
  type MeterProvider,
} from '@opentelemetry/api';
import { processWide } from '../../contract/settings.js';
import { warnOnce } from '../faults.js';
import { registered, SCOPE, VERSION } from '../registry.js';

/**
 * Returns a getter for instruments. `create` runs once for each meter provider, and the getter
 * returns `undefined` while no SDK is registered.
 */
export function instruments<T>(create: (meter: Meter) => T, scope = SCOPE): () => T | undefined {
  const created = new WeakMap<MeterProvider, T | undefined>();
  let source: MeterProvider | undefined;
  let current: T | undefined;
  const adopt = (provider: MeterProvider): T | undefined => {
    if (!created.has(provider)) {
      created.set(provider, undefined);
      try {
        const meter = provider.getMeter(scope, scope.split('/')[0] === SCOPE ? VERSION : undefined);
        if (meter !== createNoopMeter()) created.set(provider, create(meter));
      } catch (error) {
        warnOnce(provider, 'The meter provider', error);
      }
    }
    source = provider;
    current = created.get(provider);
    return current;
  };
  return () => {
    const provider = registered().metrics;
    if (!provider) return undefined;
    return provider === source ? current : adopt(provider);
  };
}

/** Histogram boundaries in seconds, from 100 µs to a minute. */
export const DURATION_BUCKETS: readonly number[] = Object.freeze([
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
  30, 60,
]);

/** The SDK's own limit of series for one metric. */
const MAX_SERIES = 2000;
const OTHER = '_OTHER';

/** Plain data, since copies of callwrap share it. `read`, if it is there, replaces `value`. */
export interface Series {
  readonly attributes: Attributes;
  value: number;
  read?(): number | undefined;
}

/** A value for each function, which the SDK reads at collection, so that a change costs nothing. */
export class Gauge {
  readonly #series: Map<string, Series>;
  /** Registers it with the current meter provider, which may have changed since the last call. */
  readonly register: () => unknown;

  constructor(
    name: string,
    kind: 'createObservableGauge' | 'createObservableUpDownCounter',
    options: { description: string; unit?: string },
  ) {
    this.#series = processWide(`gauge ${name}`, () => new Map());
    this.register = instruments((meter) =>
      meter[kind](name, options).addCallback((result) => {
        for (const series of this.#series.values()) {
          const value = series.read ? series.read() : series.value;
          if (value !== undefined) result.observe(value, series.attributes);
        }
      }),
    );
  }

  get isFull(): boolean {
    return this.#series.size >= MAX_SERIES;
  }

  /** The series of a function. Past the limit, further functions share the name `_OTHER`. */
  seriesOf(name: string, more?: Attributes): Series {
    const key = `${Object.values(more ?? {})}\n${name}`;
    const known = this.#series.get(key);
    if (known) return known;
    if (this.isFull && name !== OTHER) return this.seriesOf(OTHER, more);
    const series = { attributes: { 'code.function.name': name, ...more }, value: 0 };
    this.#series.set(key, series);
    return series;
  }

  delete(series: Series): void {
    for (const [key, each] of this.#series) if (each === series) this.#series.delete(key);
  }
}
