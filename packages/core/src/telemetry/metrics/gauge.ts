import type { Attributes } from '@opentelemetry/api';
import { processWide } from '../../contract/settings.js';
import { instruments } from './instruments.js';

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
