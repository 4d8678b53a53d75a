import { check, checkOptions, configure, type Level, type Unchecked } from '@callwrap/core';
import { pino } from 'pino';
import {
  ensureContextManager,
  swapForeignRegistry,
  swapMeterProvider,
  swapTracerProvider,
} from './global-providers.js';
import { createMeters, type Meters, type MetricPoint } from './metric-points.js';
import { type CapturedSpan, createTracerProvider } from './sdk.js';

export interface CaptureTelemetryOptions {
  /** The lowest log level to capture. Default: debug. */
  level?: Level;
  /** `false` captures logs alone, as in a process that has started no SDK. Default: `true`. */
  sdk?: boolean;
}

/** A parsed line, with pino's numeric `level`: 20 is debug, 30 info, 40 warn, 50 error. */
export interface LogLine {
  readonly level: number;
  readonly msg?: string;
  readonly [field: string]: Unchecked;
}

export interface CapturedTelemetry extends Disposable {
  /** Returns the ended spans in the order they ended, optionally only those of one name. */
  spans(name?: string): CapturedSpan[];
  /** Returns the log lines, optionally only those of one `event`. */
  logs(event?: string): LogLine[];
  /** Returns the series, summed since the last reset, optionally only those of one metric. */
  metrics(name?: string): Promise<MetricPoint[]>;
  /** Forgets all that was captured. */
  reset(): void;
  /** Puts back the logger and the providers that were there before. */
  restore(): void;
}

const MAX_ITEMS = 100_000;

/** Throws when read after it has overflowed, so that no test passes on incomplete data. */
class BoundedList<T> {
  readonly #items: T[] = [];
  #overflowed = false;

  add(item: T): void {
    if (this.#items.length < MAX_ITEMS) this.#items.push(item);
    else this.#overflowed = true;
  }

  read(what: string): T[] {
    if (!this.#overflowed) return this.#items;
    throw new RangeError(
      `captureTelemetry: more than ${MAX_ITEMS} ${what} came in. Call reset() more often`,
    );
  }
}

/** Sends spans, logs and metrics to memory, through the real SDK and pino, until `restore()`. */
export function captureTelemetry(options: CaptureTelemetryOptions = {}): CapturedTelemetry {
  checkOptions('captureTelemetry', options, { level: check.level, sdk: check.boolean });
  const { level = 'debug', sdk = true } = options;
  let spans = new BoundedList<CapturedSpan>();
  let lines = new BoundedList<string>();
  let meters: Meters | undefined;

  // A metric reader cannot be cleared, so each reset installs a new provider.
  const installMeters = (): (() => void) => {
    meters = sdk ? createMeters() : undefined;
    return swapMeterProvider(meters?.provider);
  };
  const tracers = sdk ? createTracerProvider((span) => spans.add(span)) : undefined;
  const logger = pino({ level, base: null }, { write: (line) => lines.add(line) });
  const previous = configure({ logger });
  const putRegistryBack = swapForeignRegistry();
  const undo = [
    () => configure(previous),
    swapTracerProvider(tracers),
    installMeters(),
    ...(sdk ? [ensureContextManager()] : []),
    putRegistryBack,
  ];
  const restore = (): void => {
    for (const step of undo.splice(0)) step();
  };

  return {
    spans: (name) => spans.read('spans').filter((span) => name === undefined || span.name === name),
    logs: (event) =>
      lines
        .read('log lines')
        .map((line): LogLine => JSON.parse(line))
        .filter((line) => event === undefined || line.event === event),
    metrics: async (name) =>
      ((await meters?.points()) ?? []).filter((point) => name === undefined || point.name === name),
    reset(): void {
      if (undo.length > 0) {
        // Configuring also resets the flood limit, which may be suppressing repeated log lines.
        configure({ logger });
        installMeters();
      }
      spans = new BoundedList();
      lines = new BoundedList();
    },
    restore,
    [Symbol.dispose]: restore,
  };
}
