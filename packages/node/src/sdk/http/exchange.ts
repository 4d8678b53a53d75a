// The span and the metric of an HTTP request, incoming or outgoing. Their names follow
// OpenTelemetry's stable semantic conventions for HTTP.
import { instruments, redactText, VERSION } from '@callwrap/core';
import {
  type Attributes,
  type Context,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { reasonOf } from '../../reason.js';
import { firstErrorWarning } from '../../warn.js';

const SCOPE = 'callwrap/http';
const METHODS = new Set('GET HEAD POST PUT DELETE CONNECT OPTIONS TRACE PATCH QUERY'.split(' '));
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

const durationOf = (side: string) =>
  instruments(
    (meter) =>
      meter.createHistogram(`http.${side}.request.duration`, {
        description: `Duration of HTTP ${side} requests.`,
        unit: 's',
        advice: { explicitBucketBoundaries: BUCKETS },
      }),
    SCOPE,
  );
const serverDuration = durationOf('server');
const clientDuration = durationOf('client');

/** One request and its response, recorded as a span and as a measurement in a histogram. */
export class Exchange {
  readonly span: Span;
  /** The span's name until the route is known. */
  readonly name: string;
  readonly #startMs = performance.now();
  #ended = false;

  /** `labels` have low cardinality and go on the metric too. `details` go only on the span. */
  constructor(
    private readonly kind: SpanKind,
    method: string,
    private readonly labels: Attributes,
    details: Attributes,
    parent: Context,
  ) {
    const isKnown = METHODS.has(method);
    labels['http.request.method'] = isKnown ? method : '_OTHER';
    if (!isKnown) details['http.request.method_original'] = method;
    this.name = isKnown ? method : 'HTTP';
    const attributes = Object.assign(details, labels);
    this.span = trace.getTracer(SCOPE, VERSION).startSpan(this.name, { kind, attributes }, parent);
  }

  label(key: string, value: string | number): void {
    this.labels[key] = value;
    this.span.setAttribute(key, value);
  }

  /** A 4xx status is an error on a client span, but not on a server span. */
  recordStatus(status: number): void {
    this.label('http.response.status_code', status);
    if (status >= (this.kind === SpanKind.SERVER ? 500 : 400)) this.#fail(String(status));
  }

  end(error?: unknown): void {
    if (this.#ended) return;
    this.#ended = true;
    if (error) {
      // node:http wraps an abort's reason as the error's `cause`, while fetch reports it directly.
      const { cause } = Object(error);
      const { name, code } = cause?.name === 'TimeoutError' ? cause : Object(error);
      // An abort is not marked as an error here. The call that made the request decides that.
      if (name === 'AbortError') {
        this.span.setAttribute('callwrap.cancelled', true);
      } else {
        const type = typeof code === 'string' ? code : String(name ?? '_OTHER');
        this.#fail(type, error instanceof Error ? redactText(reasonOf(error)) : undefined);
      }
    }
    this.span.end();
    const histogram = this.kind === SpanKind.SERVER ? serverDuration() : clientDuration();
    histogram?.record((performance.now() - this.#startMs) / 1000, this.labels);
  }

  #fail(type: string, message?: string): void {
    this.label('error.type', type);
    this.span.setStatus({ code: SpanStatusCode.ERROR, message });
  }
}

const tracingFailed = firstErrorWarning('An HTTP request could not be traced');

/** A sampler, a propagator or an unusual request may throw, and that must not fail the request. */
export function tryTracing<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    tracingFailed(error);
    return undefined;
  }
}

/** Returns whether an OpenTelemetry instrumentation has patched the function, and so traces it. */
export function isInstrumented(fn: unknown): boolean {
  return (fn as { __wrapped?: boolean }).__wrapped === true;
}

/** Splits the value of a Host header. */
export function addressOf(host: string, scheme: string): { address: string; port: number } {
  const [, inBrackets, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(host) ?? [];
  return {
    address: inBrackets ?? plain ?? host,
    port: Number(port ?? (scheme === 'https' ? 443 : 80)),
  };
}
