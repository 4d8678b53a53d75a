import { instruments, redactText } from '@callwrap/core';
import { pluralise } from '../pluralise.js';
import type { Route } from '../settings/environment.js';
import { warn } from '../warn.js';
import { type Failure, RETRYABLE_STATUSES, type SendResult } from './thread/messages.js';

/** Once a collector has recovered, a warning about it may be repeated, but no sooner than this. */
const WARN_AGAIN_MS = 600_000;
/** An outage must last this long to cause a warning. Drops are also totalled for this long. */
const WARN_DELAY_MS = 5000;
const MAX_REASON_LENGTH = 200;
const NOUNS = { traces: 'span', metrics: 'data point', logs: 'log record' };

const droppedCounter = instruments((meter) =>
  meter.createCounter('callwrap.export.dropped', {
    description: 'Spans, log records and data points that will never reach the collector',
    unit: '{item}',
  }),
);

function remedy({ signal, protocol, url }: Route, status: number | undefined): string {
  const turnOff = `OTEL_${signal.toUpperCase()}_EXPORTER=none`;
  const { port } = new URL(url);
  if (port === (protocol === 'grpc' ? '4318' : '4317')) {
    const usual = protocol === 'grpc' ? 'http/protobuf' : 'grpc';
    return `Port ${port} is usually for ${usual}: check it against OTEL_EXPORTER_OTLP_PROTOCOL.`;
  }
  if (status === 401 || status === 403) {
    return 'Check the credentials in OTEL_EXPORTER_OTLP_HEADERS.';
  }
  if (status === 404 && signal !== 'traces') {
    return `If it takes no ${signal}, as Jaeger does not, set ${turnOff}.`;
  }
  if (status === 429) return "Raise the collector's limit, or send less, as with CALLWRAP_KEEP.";
  if (status)
    return `Check OTEL_EXPORTER_OTLP_ENDPOINT and the collector's log, or set ${turnOff}.`;
  return (
    'Start a collector there, point OTEL_EXPORTER_OTLP_ENDPOINT at one, ' +
    'or set CALLWRAP_CONSOLE=1 and no endpoint to see traces in the terminal.'
  );
}

/** Shortens a collector's message to one line, and redacts any credentials that it echoes. */
function oneLine(reason: string): string {
  return redactText(reason.replace(/\p{Cc}+/gu, ' '))
    .slice(0, MAX_REASON_LENGTH)
    .trim();
}

function itemCount({ signal }: Route, count: number): string {
  return pluralise(count, NOUNS[signal]);
}

/** Counts lost items, and warns once for each collector and kind of fault. */
export class ExportFaults {
  readonly #warnedAt = new Map<string, number>();
  readonly #outages = new Map<Route, { failure: Failure; sinceMs: number }>();
  readonly #overflows = new Map<Route, { count: number; limit: string }>();

  /** Records an attempt to send `count` items. `waiting` is the size of the whole backlog. */
  recordAttempt(route: Route, result: SendResult, count: number, waiting: number): void {
    if (result.outcome === 'deferred') {
      const { failure } = result;
      const sinceMs = this.#outages.get(route)?.sinceMs ?? performance.now();
      this.#outages.set(route, { failure, sinceMs });
      if (failure.status === 429 || performance.now() - sinceMs >= WARN_DELAY_MS) {
        this.#cannotSend(route, failure, `Holding ${itemCount(route, waiting)} to send again.`);
      }
      return;
    }
    this.#outages.delete(route);
    if (result.outcome === 'refused') {
      this.refused(route, result.failure, count);
    } else if (result.rejected) {
      const { count: rejected, reason } = result.rejected;
      const why = reason ? `: ${oneLine(reason)}` : '.';
      this.#countDropped(route, 'rejected', rejected);
      const message = `${route.url} rejected ${rejected} of ${itemCount(route, count)}${why}`;
      this.#warnOnce(route, `rejected ${route.signal} ${rejected > 0}`, message);
    } else this.#recovered(route);
  }

  refused(route: Route, failure: Failure, count: number): void {
    this.#countDropped(route, 'refused', count);
    this.#cannotSend(route, failure, `Dropped ${itemCount(route, count)}.`);
  }

  overdue(route: Route, waiting: number, timeoutMs: number): void {
    const reason = `no answer within ${timeoutMs} ms`;
    const failure = this.#outages.get(route)?.failure ?? { reason };
    this.#cannotSend(route, failure, `Still unsent: ${itemCount(route, waiting)}.`);
  }

  /** A full queue dropped `count` items. The warning tells the user to raise `limit`. */
  overflowed(route: Route, count: number, limit: string): void {
    this.#countDropped(route, 'queue_full', count);
    const overflow = this.#overflows.get(route);
    if (overflow) overflow.count += count;
    else {
      this.#overflows.set(route, { count, limit });
      setTimeout(() => this.reportOverflows(), WARN_DELAY_MS).unref();
    }
  }

  reportOverflows(): void {
    for (const [route, { count, limit }] of this.#overflows) {
      this.#warnOnce(
        route,
        `overflow ${route.signal}`,
        `Dropping ${route.signal}: ${route.url} is down or not keeping up, and the queue is full. ` +
          `Dropped ${itemCount(route, count)} so far, and callwrap.export.dropped counts on. ` +
          `Check the collector and OTEL_EXPORTER_OTLP_ENDPOINT, or raise ${limit}.`,
      );
    }
    this.#overflows.clear();
  }

  #countDropped({ signal }: Route, reason: string, count: number): void {
    if (count <= 0) return;
    droppedCounter()?.add(count, { 'callwrap.signal': signal, 'callwrap.reason': reason });
  }

  #cannotSend(route: Route, { reason, status }: Failure, consequence: string): void {
    const fault = `Cannot send ${route.signal} to ${route.url} (${oneLine(reason)}).`;
    this.#warnOnce(route, status ?? 'silent', `${fault} ${consequence} ${remedy(route, status)}`);
  }

  #recovered(route: Route): void {
    if (this.#warnedAt.size === 0) return;
    for (const kind of ['silent', ...RETRYABLE_STATUSES, `overflow ${route.signal}`]) {
      const key = this.#key(route, kind);
      const warnedAt = this.#warnedAt.get(key);
      if (warnedAt && performance.now() - warnedAt > WARN_AGAIN_MS) this.#warnedAt.delete(key);
    }
  }

  #key(route: Route, kind: string | number): string {
    return `${new URL(route.url).host} ${kind}`;
  }

  #warnOnce(route: Route, kind: string | number, message: string): void {
    const key = this.#key(route, kind);
    if (this.#warnedAt.has(key)) return;
    this.#warnedAt.set(key, performance.now());
    warn(message);
  }
}
