// The exporters that the settings select, as the processors and readers that the providers take.
import { TraceFlags } from '@opentelemetry/api';
import sdkPackages from '../sdk/packages.cjs';
import { sdkMetrics } from '../sdk/snapshot-reader.js';
import type { LogRecordProcessor, MetricReader, SpanProcessor } from '../sdk-types.js';
import { readExportIntervalMs } from './metric-sender.js';
import type { Otlp } from './otlp.js';

/** Later SDKs' processors take `{ exporter }`, and earlier ones the exporter. This is both. */
function asProcessorArgument(exporter: object): object {
  return Object.assign(exporter, { exporter });
}

export function spanExporters(names: string[], { traces }: Otlp): SpanProcessor[] {
  const processors: SpanProcessor[] = [];
  if (traces) {
    processors.push({
      onStart() {},
      onEnd(span) {
        if (span.spanContext().traceFlags & TraceFlags.SAMPLED) traces.add(span);
      },
      forceFlush: () => traces.forceFlush(),
      async shutdown() {},
    });
  }
  if (names.includes('console')) {
    const { SimpleSpanProcessor, ConsoleSpanExporter } = sdkPackages.load('sdk-trace');
    processors.push(new SimpleSpanProcessor(asProcessorArgument(new ConsoleSpanExporter())));
  }
  if (names.includes('zipkin')) {
    const { ZipkinExporter } = sdkPackages.load('exporter-zipkin');
    const { BatchSpanProcessor } = sdkPackages.load('sdk-trace');
    processors.push(new BatchSpanProcessor(asProcessorArgument(new ZipkinExporter())));
  }
  return processors;
}

export function consoleMetricReader(): MetricReader {
  return new sdkMetrics.PeriodicExportingMetricReader({
    exporter: new sdkMetrics.ConsoleMetricExporter(),
    exportIntervalMillis: readExportIntervalMs(),
  });
}

export function logExporters(names: string[], { logs }: Otlp): LogRecordProcessor[] {
  const processors: LogRecordProcessor[] = [];
  if (logs) {
    processors.push({
      onEmit: (record) => logs.add(record),
      forceFlush: () => logs.forceFlush(),
      async shutdown() {},
    });
  }
  if (names.includes('console')) {
    const { SimpleLogRecordProcessor, ConsoleLogRecordExporter } = sdkPackages.load('sdk-logs');
    const exporter = asProcessorArgument(new ConsoleLogRecordExporter());
    processors.push(new SimpleLogRecordProcessor(exporter));
  }
  return processors;
}
