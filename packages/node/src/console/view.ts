import { Console } from 'node:console';
import { SnapshotReader, sdkMetrics } from '../sdk/snapshot-reader.js';
import type { ReadableSpan, SpanProcessor } from '../sdk-types.js';
import { countSpan, type StatsByFunction, summarise } from './call-stats.js';
import { drawTable } from './table.js';
import { type Screen, screenOf } from './text.js';
import { TraceBuffer } from './trace-buffer.js';
import { drawWaterfall } from './waterfall.js';

const { AggregationType, InstrumentType } = sdkMetrics;

/** Traces are not drawn while more than this is buffered for a stalled reader of stderr. */
const MAX_UNWRITTEN_BYTES = 1 << 20;

/** Draws each trace on stderr as it completes, and a table of calls at the end. */
export class ConsoleView implements SpanProcessor {
  /** Exponential buckets yield far more accurate percentiles than the exported buckets would. */
  readonly metricReader = new SnapshotReader({
    aggregationSelector: (type) =>
      type === InstrumentType.HISTOGRAM
        ? { type: AggregationType.EXPONENTIAL_HISTOGRAM, options: { maxSize: 1024 } }
        : { type: AggregationType.DEFAULT },
  });
  readonly #stats: StatsByFunction = new Map();
  // Unlike a bare write, a Console does not crash the process when the pipe has closed.
  readonly #console = new Console(process.stderr);
  readonly #traces = new TraceBuffer((trace) => {
    if (process.stderr.writableLength > MAX_UNWRITTEN_BYTES) return;
    this.#print((screen) => drawWaterfall(trace, screen, Date.now()));
  });

  onStart(span: ReadableSpan): void {
    this.#traces.started(span);
  }

  onEnd(span: ReadableSpan): void {
    countSpan(this.#stats, span);
    this.#traces.ended(span);
  }

  finish(): void {
    this.#traces.releaseAll();
    const scopes = this.metricReader.snapshot()?.scopeMetrics ?? [];
    const summary = summarise(this.#stats, scopes);
    if (summary.size > 0) this.#print((screen) => drawTable(summary, screen));
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}

  #print(draw: (screen: Screen) => string): void {
    this.#console.log('%s', draw(screenOf(process.stderr, process.env)));
  }
}
