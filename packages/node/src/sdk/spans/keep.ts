import { type Context, SpanStatusCode, TraceFlags } from '@opentelemetry/api';
import type { SpanProcessor } from '../../sdk-types.js';
import { isInRatio } from './sampler.js';
import { ITEM_BYTES, sizeOf } from './size.js';
import type { Span } from './span.js';
import { toMs } from './timeline.js';

export const MAX_HELD_BYTES = 16 * 2 ** 20;
export const MAX_HELD_MS = 30_000;
const SWEEP_MS = 1000;
/**
 * How many ids of kept traces are remembered. A later span whose parent is known only by its ids,
 * as in a new request, is then kept too.
 */
const MAX_REMEMBERED = 4096;

/** The policies' events for a call that was retried, refused or found slow. */
const NOTABLE_EVENTS = new Set([
  'retry',
  'timeout',
  'slow',
  'rate_limited',
  'concurrency_limited',
  'circuit_open',
  'denied',
  'invalid',
]);

/** The part of a trace that is in this process. */
interface LocalTrace {
  readonly traceId: string;
  /** Undefined until the trace is decided. Its spans are held until then. */
  isKept: boolean | undefined;
  /** The open spans that have no parent in this process. A service that calls itself has two. */
  openRoots: Span[];
  held: Span[];
  bytes: number;
  readonly startSweep: number;
}

/** Tail sampling: holds a trace's spans until it is known whether the trace is worth keeping. */
export class Keep implements SpanProcessor {
  readonly onEnding: SpanProcessor['onEnding'];
  /** Oldest first. */
  readonly #undecided = new Map<string, LocalTrace>();
  readonly #keptIds = new Set<string>();
  readonly #timer = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #sweeps = 0;
  #bytes = 0;

  constructor(
    private readonly settings: { ratio: number; slowMs: number },
    private readonly next: SpanProcessor,
  ) {
    this.onEnding = next.onEnding?.bind(next);
  }

  onStart(span: Span, context: Context): void {
    if (!span.localTrace) {
      const { traceId } = span.spanContext();
      const trace = this.#undecided.get(traceId) ?? this.#open(traceId);
      trace.openRoots.push(span);
      span.localTrace = trace;
    }
    this.next.onStart(span, context);
  }

  onEnd(span: Span): void {
    const trace = span.localTrace as LocalTrace;
    if (trace.isKept !== undefined) {
      this.#forward(span, trace.isKept);
      return;
    }
    trace.held.push(span);
    const at = trace.openRoots.indexOf(span);
    if (at >= 0) trace.openRoots.splice(at, 1);
    if (this.#isNotable(span)) this.#decide(trace, true);
    else if (trace.openRoots.length === 0) this.#decide(trace, false);
    else this.#addBytes(trace, sizeOf(span));
  }

  /** Keeps and forwards all undecided traces. It is called when the process ends. */
  sendNow(): void {
    for (const trace of this.#undecided.values()) this.#decide(trace, true);
  }

  forceFlush(): Promise<void> {
    return this.next.forceFlush();
  }

  shutdown(): Promise<void> {
    clearInterval(this.#timer);
    return this.next.shutdown();
  }

  #open(traceId: string): LocalTrace {
    const { ratio } = this.settings;
    const isKept = isInRatio(traceId, ratio) || this.#keptIds.has(traceId) || undefined;
    const trace = { traceId, isKept, openRoots: [], held: [], bytes: 0, startSweep: this.#sweeps };
    if (!isKept) {
      this.#undecided.set(traceId, trace);
      this.#addBytes(trace, ITEM_BYTES);
    }
    return trace;
  }

  #isNotable({ status, attributes, events, startTime, endTime }: Span): boolean {
    return (
      status.code === SpanStatusCode.ERROR ||
      toMs(endTime) - toMs(startTime) >= this.settings.slowMs ||
      attributes['callwrap.unfinished'] === true ||
      events.some(({ name }) => NOTABLE_EVENTS.has(name))
    );
  }

  #addBytes(trace: LocalTrace, bytes: number): void {
    trace.bytes += bytes;
    this.#bytes += bytes;
    if (this.#bytes <= MAX_HELD_BYTES) return;
    // Frees an eighth of the buffer at once. Evicting traces one by one would be slow, because
    // finding a Map's first entry steps over all the entries that were deleted before it.
    for (const oldest of this.#undecided.values()) {
      if (this.#bytes <= (MAX_HELD_BYTES * 7) / 8) return;
      this.#decide(oldest, true);
    }
  }

  #sweep(): void {
    this.#sweeps++;
    for (const oldest of this.#undecided.values()) {
      if ((this.#sweeps - oldest.startSweep) * SWEEP_MS < MAX_HELD_MS) return;
      this.#decide(oldest, true);
    }
  }

  #decide(trace: LocalTrace, isKept: boolean): void {
    const { traceId, held } = trace;
    trace.isKept = isKept;
    trace.held = [];
    trace.openRoots = [];
    this.#undecided.delete(traceId);
    this.#bytes -= trace.bytes;
    if (isKept) this.#remember(traceId);
    for (const span of held) this.#forward(span, isKept);
  }

  #remember(traceId: string): void {
    this.#keptIds.add(traceId);
    if (this.#keptIds.size <= MAX_REMEMBERED) return;
    for (const oldest of this.#keptIds) {
      if (this.#keptIds.size <= (MAX_REMEMBERED * 7) / 8) return;
      this.#keptIds.delete(oldest);
    }
  }

  /**
   * A processor that saw a span start must also see it end. So a dropped span is forwarded too, but
   * marked as not sampled, which exporters skip. Its flags are then restored, because outgoing
   * requests may still propagate them.
   */
  #forward(span: Span, isKept: boolean): void {
    const ids = span.spanContext();
    const { traceFlags } = ids;
    if (!isKept) ids.traceFlags = TraceFlags.NONE;
    this.next.onEnd(span);
    ids.traceFlags = traceFlags;
  }
}
