import { DiagConsoleLogger } from '@opentelemetry/api';
import { ConsoleView } from './console/view.js';
import { consoleMetricReader, logExporters, spanExporters } from './export/exporters.js';
import { type Otlp, startOtlp } from './export/otlp.js';
import { servePrometheus } from './export/prometheus.js';
import { findRelayHost } from './export/relay.js';
import { OpenSpans } from './process-end/open-spans.js';
import { rememberHistogramSeries } from './sdk/histogram-series.js';
import { instrument } from './sdk/instrumentations.js';
import { startLogRecords } from './sdk/log-records.js';
import { propagatorFromEnvironment } from './sdk/propagator.js';
import {
  ensureContextManager,
  newestApi,
  registerTracerProvider,
  relabelRegistry,
} from './sdk/providers.js';
import { createResource } from './sdk/resource.js';
import { sdkMetrics } from './sdk/snapshot-reader.js';
import { fanOut } from './sdk/spans/fan-out.js';
import { FrameworkSpans } from './sdk/spans/framework-spans.js';
import { Keep } from './sdk/spans/keep.js';
import { foreignSpanRedactor } from './sdk/spans/redaction.js';
import { TracerProvider } from './sdk/spans/tracer.js';
import type { Flushable } from './sdk-types.js';
import { readLogLevel } from './settings/environment.js';
import { readLimits } from './settings/limits.js';
import type { Settings } from './settings/settings.js';

export interface StartedSdk {
  otlp: Otlp;
  flushable: Flushable[];
  /** Ends the spans that are still open, and exports the traces that `keep` has not decided on. */
  endSpans(): void;
  view: ConsoleView | undefined;
  stop(): Promise<void>;
}

export function startSdk(settings: Settings): StartedSdk {
  const { diag, metrics, propagation, trace } = newestApi();
  const restoreNewerLabel = relabelRegistry();
  const logLevel = readLogLevel();
  if (logLevel !== undefined) diag.setLogger(new DiagConsoleLogger(), logLevel);
  ensureContextManager();
  const { propagator = propagatorFromEnvironment() } = settings;
  const ownsPropagator = propagator && propagation.setGlobalPropagator(propagator);

  const resource = createResource(settings);
  const view = settings.console ? new ConsoleView() : undefined;
  const { exporters } = settings;
  // A worker thread does not serve Prometheus, because the main thread already has the port.
  const servesPrometheus = exporters.metrics.includes('prometheus') && !findRelayHost();
  const prometheus = servesPrometheus ? servePrometheus() : undefined;
  const otlp = startOtlp(settings, resource);

  const readers = [
    settings.metricReaders ?? [],
    view?.metricReader ?? [],
    otlp.metrics ?? [],
    prometheus?.reader ?? [],
    exporters.metrics.includes('console') ? consoleMetricReader() : [],
  ].flat();
  const meterProvider = new sdkMetrics.MeterProvider({ resource, readers, views: settings.views });
  rememberHistogramSeries(meterProvider);
  // A provider is registered only if something consumes its data, because without one a measurement
  // or a span costs nothing.
  if (readers.length > 0) metrics.setGlobalMeterProvider(meterProvider);

  const processors = [...(settings.spanProcessors ?? []), ...spanExporters(exporters.traces, otlp)];
  const keep = settings.keep && new Keep(settings.keep, fanOut(processors));
  const consumers = fanOut([view ?? [], keep ?? processors].flat());
  const openSpans = new OpenSpans();
  const processor = fanOut([foreignSpanRedactor, openSpans, new FrameworkSpans(consumers)]);
  const limits = readLimits('SPAN');
  const { sampler, idGenerator } = settings;
  const tracerProvider = new TracerProvider(resource, limits, processor, sampler, idGenerator);
  if (view || processors.length > 0) registerTracerProvider(tracerProvider);

  const logProcessors = logExporters(exporters.logs, otlp);
  const stopLogs = logProcessors.length > 0 ? startLogRecords(logProcessors, resource) : undefined;
  restoreNewerLabel();
  const instrumentationStops = instrument(settings, tracerProvider);

  return {
    otlp,
    flushable: [...processors, ...readers, ...logProcessors],
    view,
    endSpans() {
      openSpans.endAll();
      keep?.sendNow();
    },
    async stop() {
      for (const stop of instrumentationStops) stop();
      trace.disable();
      metrics.disable();
      if (ownsPropagator) propagation.disable();
      otlp.relay?.close();
      otlp.thread?.close();
      prometheus?.close();
      await Promise.all([tracerProvider.shutdown(), meterProvider.shutdown(), stopLogs?.()]);
    },
  };
}
