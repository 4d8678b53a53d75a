import type { LogRecord, ReadableSpan, Resource } from '../sdk-types.js';
import type { Route, Signal } from '../settings/environment.js';
import type { Settings } from '../settings/settings.js';
import type { Batcher } from './encode/batcher.js';
import { listBatcher, metricBatcher } from './encode/sdk-batchers.js';
import { SpanBatcher } from './encode/span-batcher.js';
import { ExportThread } from './export-thread.js';
import { MetricSender } from './metric-sender.js';
import { packLogRecord, packMetrics, packSpan, unpackerFor } from './plain-copies.js';
import { Queue, type Sink } from './queue.js';
import { findRelayHost, type Relay, relaySink, startRelayHost } from './relay.js';

/** The OTLP export. A signal that is not exported over OTLP is left out. */
export interface Otlp {
  traces?: Sink<ReadableSpan>;
  metrics?: MetricSender;
  logs?: Sink<LogRecord>;
  /** These two are left out in a worker thread that exports through the relay's host. */
  thread?: ExportThread;
  relay?: Relay;
}

function batcherFor(route: Route, resource: Resource): Batcher<unknown> {
  if (route.signal === 'metrics') return metricBatcher(route);
  const isProtobufSpans = route.signal === 'traces' && route.protocol !== 'http/json';
  return isProtobufSpans ? new SpanBatcher(resource) : listBatcher(route);
}

const isLocalRoot = ({ parentSpanContext: parent }: ReadableSpan): boolean =>
  !parent || parent.isRemote === true;

export function startOtlp({ routes, serviceName }: Settings, resource: Resource): Otlp {
  const identity = JSON.stringify([serviceName, routes]);
  const routeOf = (signal: Signal) => routes.find((route) => route.signal === signal);
  const host = findRelayHost();
  if (host?.identity === identity) {
    return {
      traces: routeOf('traces') && relaySink(host, 'traces', packSpan, isLocalRoot),
      metrics: routeOf('metrics') && new MetricSender(relaySink(host, 'metrics', packMetrics)),
      logs: routeOf('logs') && relaySink(host, 'logs', packLogRecord),
    };
  }

  const thread = routes.length > 0 ? new ExportThread(routes) : undefined;
  const queues: Partial<Record<Signal, Sink<unknown>>> = {};
  thread?.backlogs.forEach((backlog) => {
    const { route } = backlog;
    queues[route.signal] = new Queue(thread, backlog, batcherFor(route, resource), resource);
  });
  const unpack = unpackerFor(resource);
  const relay = startRelayHost(identity, {
    take: (signal, item) => queues[signal]?.add(signal === 'metrics' ? item : unpack(item)),
    dropped(signal, count) {
      const remedy = 'how often the main thread yields, since workers export through it';
      thread?.faults.overflowed(routeOf(signal) as Route, count, remedy);
    },
  });
  return { ...queues, metrics: queues.metrics && new MetricSender(queues.metrics), thread, relay };
}
