import { TraceFlags } from '@opentelemetry/api';
import sdkPackages from '../sdk/packages.cjs';
import { sdkMetrics } from '../sdk/snapshot-reader.js';
import type { LogRecordProcessor, MetricReader, Resource, SpanProcessor } from '../sdk-types.js';
import type { Settings } from '../settings/settings.js';
import type { ExportThread } from './export-thread.js';
import { MetricSender, readExportIntervalMs } from './metric-sender.js';
import { startOtlp } from './otlp.js';
import { servePrometheus } from './prometheus.js';
import { findRelayHost } from './relay.js';

/**
 * The exporters that the settings select, as the processors and readers that the providers take.
 */
export interface Exporters {
  spanProcessors: SpanProcessor[];
  metricReaders: MetricReader[];
  logRecordProcessors: LogRecordProcessor[];
  thread: ExportThread | undefined;
  /**
   * The components that can pass on what they have buffered synchronously, as is needed at exit.
   */
  senders: { sendNow(): void }[];
  pollWorkers(): void;
  close(): void;
}

const noop = async (): Promise<void> => {};

/**
 * The processors of later SDKs take `{ exporter }`, and those of earlier SDKs take the exporter
 * itself. The returned object works as either.
 */
function asProcessorArgument(exporter: object): object {
  return Object.assign(exporter, { exporter });
}

/** Adds the SDK's own exporters, which serve every name except `otlp` and `prometheus`. */
function addSdkExporters(to: Exporters, names: Settings['exporters']): void {
  if (names.traces.includes('console')) {
    const { SimpleSpanProcessor, ConsoleSpanExporter } = sdkPackages.load('sdk-trace');
    to.spanProcessors.push(new SimpleSpanProcessor(asProcessorArgument(new ConsoleSpanExporter())));
  }
  if (names.traces.includes('zipkin')) {
    const { ZipkinExporter } = sdkPackages.load('exporter-zipkin');
    const { BatchSpanProcessor } = sdkPackages.load('sdk-trace');
    to.spanProcessors.push(new BatchSpanProcessor(asProcessorArgument(new ZipkinExporter())));
  }
  if (names.metrics.includes('console')) {
    const exporter = new sdkMetrics.ConsoleMetricExporter();
    const exportIntervalMillis = readExportIntervalMs();
    to.metricReaders.push(
      new sdkMetrics.PeriodicExportingMetricReader({ exporter, exportIntervalMillis }),
    );
  }
  if (names.logs.includes('console')) {
    const { SimpleLogRecordProcessor, ConsoleLogRecordExporter } = sdkPackages.load('sdk-logs');
    const exporter = asProcessorArgument(new ConsoleLogRecordExporter());
    to.logRecordProcessors.push(new SimpleLogRecordProcessor(exporter));
  }
}

export function createExporters(settings: Settings, resource: Resource): Exporters {
  // A worker thread does not serve Prometheus, because the main thread already has the port.
  const servesPrometheus = settings.exporters.metrics.includes('prometheus') && !findRelayHost();
  const prometheus = servesPrometheus ? servePrometheus() : undefined;
  const otlp = startOtlp(settings.routes, resource, settings.serviceName);
  const { traces, metrics, logs } = otlp.sinks;
  const metricSender = metrics && new MetricSender(metrics);

  const exporters: Exporters = {
    spanProcessors: [],
    metricReaders: [metricSender ?? [], prometheus?.reader ?? []].flat(),
    logRecordProcessors: [],
    thread: otlp.thread,
    // Metrics are sent last, because they count the spans and log records that were dropped.
    senders: [traces ?? [], logs ?? [], metricSender ?? []].flat(),
    pollWorkers: otlp.pollWorkers,
    close() {
      otlp.close();
      prometheus?.close();
    },
  };
  if (traces) {
    exporters.spanProcessors.push({
      onStart() {},
      onEnd(span) {
        if (span.spanContext().traceFlags & TraceFlags.SAMPLED) traces.add(span);
      },
      forceFlush: () => traces.forceFlush(),
      shutdown: noop,
    });
  }
  if (logs) {
    exporters.logRecordProcessors.push({
      onEmit: (record) => logs.add(record),
      forceFlush: () => logs.forceFlush(),
      shutdown: noop,
    });
  }
  addSdkExporters(exporters, settings.exporters);
  return exporters;
}
