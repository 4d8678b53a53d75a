import type { Span } from '../sdk/spans/span.js';
import { toMs } from '../sdk/spans/timeline.js';
import type { SpanProcessor } from '../sdk-types.js';

/** Past this many, the oldest open spans are forgotten: most likely nothing will ever end them. */
export const MAX_OPEN_SPANS = 4096;

const newestFirst = (a: Span, b: Span): number => toMs(b.startTime) - toMs(a.startTime);

/** Remembers the spans in progress, so that the calls cut short by a crash are exported too. */
export class OpenSpans implements SpanProcessor {
  /** Unordered. Each span stores its own index, which costs far less than hashing it in a Set. */
  readonly #spans: Span[] = [];

  onStart(span: Span): void {
    if (this.#spans.length >= MAX_OPEN_SPANS) this.#forgetOldest();
    span.openIndex = this.#spans.push(span) - 1;
  }

  onEnd(span: Span): void {
    const index = span.openIndex;
    if (this.#spans[index] !== span) return;
    const last = this.#spans.pop() as Span;
    if (last === span) return;
    this.#spans[index] = last;
    last.openIndex = index;
  }

  endAll(): void {
    for (const span of this.#spans.toSorted(newestFirst)) {
      span.setAttribute('callwrap.unfinished', true).end();
    }
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}

  // Forgets a quarter of the spans at once, because finding the oldest requires a sort.
  #forgetOldest(): void {
    this.#spans.sort(newestFirst).length = (MAX_OPEN_SPANS * 3) / 4;
    for (const [index, span] of this.#spans.entries()) span.openIndex = index;
  }
}
