// The span and the metric of an HTTP request, incoming or outgoing. Their names follow
// OpenTelemetry's stable semantic conventions for HTTP.
import { performance } from 'node:perf_hooks';
import { instruments } from '@callwrap/core';
import { recordCause, tracerFor } from '@callwrap/core/internal';
import {
  type Attributes,
  type Context,
  ProxyTracerProvider,
  type Span,
  SpanKind,
  SpanStatusCode,
} from '@opentelemetry/api';

const HTTP_SCOPE = 'callwrap/http';
const METHODS = new Set('GET HEAD POST PUT DELETE CONNECT OPTIONS TRACE PATCH QUERY'.split(' '));
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

const httpTracer = tracerFor(HTTP_SCOPE);
/** Its spans record nothing, but pass the caller's trace on. */
const NO_TRACER = new ProxyTracerProvider().getTracer(HTTP_SCOPE);

const durationOf = (side: string) =>
  instruments(
    (meter) =>
      meter.createHistogram(`http.${side}.request.duration`, {
        description: `Duration of HTTP ${side} requests.`,
        unit: 's',
        advice: { explicitBucketBoundaries: BUCKETS },
      }),
    HTTP_SCOPE,
  );
const serverDuration = durationOf('server');
const clientDuration = durationOf('client');

/** What is known of a request when its span starts. */
export interface RequestStart {
  kind: SpanKind;
  method: string;
  /** These have low cardinality, and go on the metric too. */
  labels: Attributes;
  /** These go only on the span. */
  details: Attributes;
  parent: Context;
}

/** One request and its response, recorded as a span and as a measurement in a histogram. */
export class Exchange {
  readonly span: Span;
  /** The span's name until the route is known. */
  readonly name: string;
  readonly #kind: SpanKind;
  readonly #labels: Attributes;
  readonly #startMs = performance.now();
  #hasEnded = false;

  constructor({ kind, method, labels, details, parent }: RequestStart) {
    const isKnown = METHODS.has(method);
    labels['http.request.method'] = isKnown ? method : '_OTHER';
    if (!isKnown) details['http.request.method_original'] = method;
    this.name = isKnown ? method : 'HTTP';
    this.#kind = kind;
    this.#labels = labels;
    const attributes = Object.assign(details, labels);
    this.span = (httpTracer() ?? NO_TRACER).startSpan(this.name, { kind, attributes }, parent);
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  label(key: string, value: string | number): void {
    this.#labels[key] = value;
    this.span.setAttribute(key, value);
  }

  /** Returns whether the status is a failure. A 4xx is one for a client, but not for a server. */
  recordStatus(status: number): boolean {
    this.label('http.response.status_code', status);
    const isFailure = status >= (this.#kind === SpanKind.SERVER ? 500 : 400);
    if (isFailure) this.fail(String(status));
    return isFailure;
  }

  fail(type: string, message?: string): void {
    this.label('error.type', type);
    this.span.setStatus({ code: SpanStatusCode.ERROR, message });
  }

  /** Fails with an exception event for `error`. */
  failWith(error: unknown): void {
    const { span, name } = this;
    this.fail(typeOf(error), span.isRecording() ? recordCause(span, name, error) : undefined);
  }

  cancel(): void {
    this.span.setAttribute('callwrap.cancelled', true);
  }

  end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.span.end();
    const histogram = this.#kind === SpanKind.SERVER ? serverDuration() : clientDuration();
    histogram?.record((performance.now() - this.#startMs) / 1000, this.#labels);
  }
}

function typeOf(error: unknown): string {
  // node:http wraps an abort's reason as the error's `cause`, while fetch reports it directly.
  const { cause } = Object(error);
  const { name, code } = cause?.name === 'TimeoutError' ? cause : Object(error);
  if (typeof code === 'string') return code;
  return typeof name === 'string' ? name : '_OTHER';
}
