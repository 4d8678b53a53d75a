import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import type { LogRecord, ReadableSpan, Resource } from '../sdk-types.js';
import type { Route, Signal } from '../settings/environment.js';
import type { Batcher } from './encode/batcher.js';
import { listBatcher, metricBatcher } from './encode/sdk-batchers.js';
import { SpanBatcher } from './encode/span-batcher.js';
import { ExportThread } from './export-thread.js';
import { packLogRecord, packMetrics, packSpan, unpackerFor } from './plain-copies.js';
import { Queue, type Sink } from './queue.js';
import { findRelayHost, relaySink, startRelayHost } from './relay.js';

/** The OTLP export pipeline, with a sink for each signal that is exported over OTLP. */
export interface Otlp {
  sinks: {
    traces?: Sink<ReadableSpan>;
    metrics?: Sink<ResourceMetrics>;
    logs?: Sink<LogRecord>;
  };
  thread?: ExportThread;
  /** Synchronously receives the telemetry that the application's worker threads have relayed. */
  pollWorkers(): void;
  close(): void;
}

function batcherFor(route: Route, resource: Resource): Batcher<unknown> {
  if (route.signal === 'metrics') return metricBatcher(route);
  const isProtobufSpans = route.signal === 'traces' && route.protocol !== 'http/json';
  return isProtobufSpans ? new SpanBatcher(resource) : listBatcher(route);
}

const always = (): boolean => true;
const isLocalRoot = ({ parentSpanContext: parent }: ReadableSpan): boolean =>
  !parent || parent.isRemote === true;

export function startOtlp(routes: Route[], resource: Resource, service: unknown): Otlp {
  const identity = JSON.stringify([service, routes]);
  const routeOf = (signal: Signal) => routes.find((route) => route.signal === signal);
  const host = findRelayHost();
  if (host?.identity === identity) {
    const sinks = {
      traces: routeOf('traces') && relaySink(host, 'traces', packSpan, isLocalRoot),
      metrics: routeOf('metrics') && relaySink(host, 'metrics', packMetrics, always),
      logs: routeOf('logs') && relaySink(host, 'logs', packLogRecord, always),
    };
    return { sinks, pollWorkers() {}, close() {} };
  }

  const thread = routes.length > 0 ? new ExportThread(routes) : undefined;
  const sinks: Partial<Record<Signal, Sink<unknown>>> = {};
  for (const route of routes) {
    if (thread)
      sinks[route.signal] = new Queue(
        thread,
        thread.backlogOf(route),
        batcherFor(route, resource),
        resource,
      );
  }
  const unpack = unpackerFor(resource);
  const workers = startRelayHost(identity, {
    take(signal, items) {
      for (const item of items) sinks[signal]?.add(signal === 'metrics' ? item : unpack(item));
    },
    dropped(signal, count) {
      const remedy = 'how often the main thread yields, since workers export through it';
      thread?.faults.overflowed(routeOf(signal) as Route, count, remedy);
    },
  });
  return {
    sinks,
    thread,
    pollWorkers: workers.poll,
    close() {
      workers.close();
      thread?.close();
    },
  };
}
