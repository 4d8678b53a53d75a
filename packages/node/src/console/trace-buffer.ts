import type { ReadableSpan } from '../sdk-types.js';

export const MAX_TRACES = 256;
export const MAX_SPANS_PER_TRACE = 200;
/** How long to wait once a trace's first span has ended. Work that timed out may still run. */
const GRACE_MS = 1000;

export interface Trace {
  /** In the order in which they started, so that truncating the list drops children first. */
  spans: ReadableSpan[];
  omitted: number;
}

interface OpenTrace extends Trace {
  open: number;
  timer?: NodeJS.Timeout;
}

/** Groups spans by trace, and passes each trace to `onTrace` when it is complete. */
export class TraceBuffer {
  readonly #traces = new Map<string, OpenTrace>();
  readonly #traceOf = new WeakMap<ReadableSpan, OpenTrace>();

  constructor(private readonly onTrace: (trace: Trace) => void) {}

  started(span: ReadableSpan): void {
    const { traceId } = span.spanContext();
    let trace = this.#traces.get(traceId);
    if (!trace) {
      if (this.#traces.size >= MAX_TRACES)
        this.#release(this.#traces.keys().next().value as string);
      trace = { spans: [], omitted: 0, open: 0 };
      this.#traces.set(traceId, trace);
    }
    this.#traceOf.set(span, trace);
    trace.open++;
    if (trace.spans.length < MAX_SPANS_PER_TRACE) trace.spans.push(span);
    else trace.omitted++;
  }

  ended(span: ReadableSpan): void {
    const { traceId } = span.spanContext();
    const trace = this.#traces.get(traceId);
    if (!trace || trace !== this.#traceOf.get(span)) {
      // The trace was already drawn while this span was running, so the span is now drawn alone.
      this.onTrace({ spans: [span], omitted: 0 });
    } else if (--trace.open === 0) this.#release(traceId);
    else if (span === trace.spans[0]) {
      trace.timer = setTimeout(() => this.#release(traceId), GRACE_MS).unref();
    }
  }

  releaseAll(): void {
    for (const traceId of [...this.#traces.keys()]) this.#release(traceId);
  }

  #release(traceId: string): void {
    const trace = this.#traces.get(traceId) as OpenTrace;
    this.#traces.delete(traceId);
    clearTimeout(trace.timer);
    this.onTrace({ spans: trace.spans.splice(0), omitted: trace.omitted });
  }
}
