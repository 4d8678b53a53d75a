import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import type { LogRecord, ReadableSpan, Resource } from '../sdk-types.js';
import type { Route, Signal } from '../settings/environment.js';
import type { Batcher } from './encode/batcher.js';
import { listBatcher, metricBatcher } from './encode/sdk-batchers.js';
import { SpanBatcher } from './encode/span-batcher.js';
import { ExportThread } from './export-thread.js';
import { packLogRecord, packMetrics, packSpan, unpackerFor } from './plain-copies.js';
import { type Outlet, Queue } from './queue.js';
import { hostsOffer, hostWorkers, relayOutlet } from './relay.js';

/** The way to the collector, for each signal that takes it. */
export interface Otlp {
  outlets: {
    traces?: Outlet<ReadableSpan>;
    metrics?: Outlet<ResourceMetrics>;
    logs?: Outlet<LogRecord>;
  };
  thread?: ExportThread;
  /** Takes in what the application's worker threads have handed over. */
  pollWorkers(): void;
  close(): void;
}

function batcherFor(route: Route, resource: Resource): Batcher<unknown> {
  if (route.signal === 'metrics') return metricBatcher(route);
  const isOurs = route.signal === 'traces' && route.protocol !== 'http/json';
  return isOurs ? new SpanBatcher(resource) : listBatcher(route);
}

const always = (): boolean => true;
const isOutermost = ({ parentSpanContext: parent }: ReadableSpan): boolean =>
  !parent || parent.isRemote === true;

export function startOtlp(routes: Route[], resource: Resource, service: unknown): Otlp {
  const identity = JSON.stringify([service, routes]);
  const routeOf = (signal: Signal) => routes.find((route) => route.signal === signal);
  const offer = hostsOffer();
  if (offer?.identity === identity) {
    const outlets = {
      traces: routeOf('traces') && relayOutlet(offer, 'traces', packSpan, isOutermost),
      metrics: routeOf('metrics') && relayOutlet(offer, 'metrics', packMetrics, always),
      logs: routeOf('logs') && relayOutlet(offer, 'logs', packLogRecord, always),
    };
    return { outlets, pollWorkers() {}, close() {} };
  }

  const thread = routes.length > 0 ? new ExportThread(routes) : undefined;
  const outlets: Partial<Record<Signal, Outlet<unknown>>> = {};
  for (const route of routes) {
    if (thread)
      outlets[route.signal] = new Queue(thread, route, batcherFor(route, resource), resource);
  }
  const unpack = unpackerFor(resource);
  const workers = hostWorkers(identity, {
    take(signal, items) {
      for (const item of items) outlets[signal]?.add(signal === 'metrics' ? item : unpack(item));
    },
    dropped(signal, count) {
      const remedy = 'how often the main thread yields, since workers export through it';
      thread?.faults.overflowed(routeOf(signal) as Route, count, remedy);
    },
  });
  return {
    outlets,
    thread,
    pollWorkers: workers.poll,
    close() {
      workers.close();
      thread?.close();
    },
  };
}
