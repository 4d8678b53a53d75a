import { type Context, SpanStatusCode } from '@opentelemetry/api';
import type { SpanProcessor } from '../../sdk-types.js';
import { servedIn } from '../rpc-metadata.js';
import type { Span } from './span.js';

const FRAMEWORKS =
  /^@fastify\/otel$|^@opentelemetry\/instrumentation-(?:connect|express|fastify|hapi|koa|nestjs-core|restify|router)$/;
/** The most spans that wait for one request. Further ones are passed on as they are. */
const MAX_WAITING = 100;

/**
 * The instrumentations of web frameworks mark a span as failed for any error that passes through
 * it, even one that is the way to answer 401. So such a span waits for the end of its request, and
 * is no failure if the request was answered below 500. It keeps its exception event.
 */
export class FrameworkSpans implements SpanProcessor {
  readonly onEnding: SpanProcessor['onEnding'];
  readonly #requests = new WeakMap<Span, Span>();
  readonly #held = new WeakMap<Span, Span[]>();
  #isUsed = false;

  constructor(private readonly next: SpanProcessor) {
    this.onEnding = next.onEnding?.bind(next);
  }

  onStart(span: Span, context: Context): void {
    const { name } = span.instrumentationScope;
    if (name.startsWith('@') && FRAMEWORKS.test(name)) {
      const request = servedIn(context)?.span as Span | undefined;
      if (request) this.#requests.set(span, request);
      this.#isUsed = true;
    }
    this.next.onStart(span, context);
  }

  onEnd(span: Span): void {
    if (this.#isUsed) {
      this.#release(span);
      const request = span.status.code === SpanStatusCode.ERROR && this.#requests.get(span);
      if (request && this.#hold(span, request)) return;
      if (request) judge(span, request);
    }
    this.next.onEnd(span);
  }

  forceFlush(): Promise<void> {
    return this.next.forceFlush();
  }

  shutdown(): Promise<void> {
    return this.next.shutdown();
  }

  /** Returns whether the span now waits for its request. */
  #hold(span: Span, request: Span): boolean {
    const held = this.#held.get(request) ?? [];
    if (request.ended !== false || held.length >= MAX_WAITING) return false;
    this.#held.set(request, [...held, span]);
    return true;
  }

  #release(request: Span): void {
    for (const span of this.#held.get(request) ?? []) {
      judge(span, request);
      this.next.onEnd(span);
    }
    this.#held.delete(request);
  }
}

function judge(span: Span, { attributes, status }: Partial<Span>): void {
  // The second is the name in OpenTelemetry's older conventions.
  const answer = attributes?.['http.response.status_code'] ?? attributes?.['http.status_code'];
  if (!(Number(answer) < 500) || status?.code === SpanStatusCode.ERROR) return;
  span.status = { code: SpanStatusCode.UNSET };
  delete span.attributes['error.type'];
}
