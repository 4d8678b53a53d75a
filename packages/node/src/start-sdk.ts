import { VERSION } from '@callwrap/core';
import { DiagConsoleLogger } from '@opentelemetry/api';
import { ConsoleView } from './console/view.js';
import { createExporters, type Exporters } from './export/exporters.js';
import { OpenSpans } from './process-end/open-spans.js';
import { instrument } from './sdk/instrumentations.js';
import { sendLogLines } from './sdk/log-records.js';
import sdkPackages from './sdk/packages.cjs';
import { propagatorFromEnvironment } from './sdk/propagator.js';
import {
  ensureContextManager,
  logsApi,
  newestApi,
  registerTracerProvider,
  relabelRegistry,
} from './sdk/providers.js';
import { createResource } from './sdk/resource.js';
import { sdkMetrics } from './sdk/snapshot-reader.js';
import { fanOut } from './sdk/spans/fan-out.js';
import { Keep } from './sdk/spans/keep.js';
import { foreignSpanRedactor } from './sdk/spans/redaction.js';
import { TracerProvider } from './sdk/spans/tracer.js';
import type { Flushable, LogRecordProcessor, Resource } from './sdk-types.js';
import { readLimits } from './settings/limits.js';
import { readLogLevel } from './settings/log-level.js';
import type { Settings } from './settings/settings.js';

/** A started SDK, and the parts of it that flushing and stopping need. */
export interface StartedSdk {
  exporters: Exporters;
  flushable: Flushable[];
  /** Ends the spans that are still open, and exports the traces that `keep` has not decided on. */
  endSpans(): void;
  view: ConsoleView | undefined;
  stop(): Promise<void>;
}

/** Starts exporting pino's lines as log records. Returns a function that stops the export. */
function startLogRecords(processors: LogRecordProcessor[], resource: Resource) {
  const { attributes, valueLength } = readLimits('LOGRECORD');
  const logRecordLimits = {
    attributeCountLimit: attributes,
    attributeValueLengthLimit: valueLength,
  };
  const { LoggerProvider } = sdkPackages.load('sdk-logs');
  const provider = new LoggerProvider({ resource, processors, logRecordLimits });
  const logs = logsApi();
  logs.setGlobalLoggerProvider(provider);
  const isOurs = logs.getLoggerProvider() === provider;
  const stopSendingLines = sendLogLines(logs.getLoggerProvider().getLogger('callwrap', VERSION));
  return (): Promise<void> => {
    stopSendingLines();
    if (isOurs) logs.disable();
    return provider.shutdown();
  };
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
  const exporters = createExporters(settings, resource);
  const { logRecordProcessors } = exporters;

  const readers = [
    settings.metricReaders ?? [],
    view?.metricReader ?? [],
    exporters.metricReaders,
  ].flat();
  const meterProvider = new sdkMetrics.MeterProvider({ resource, readers, views: settings.views });
  // A provider is registered only if something consumes its data, because without one a measurement
  // or a span costs nothing.
  if (readers.length > 0) metrics.setGlobalMeterProvider(meterProvider);

  const processors = [...(settings.spanProcessors ?? []), ...exporters.spanProcessors];
  const keep = settings.keep && new Keep(settings.keep, fanOut(processors));
  const openSpans = new OpenSpans();
  const processor = fanOut([foreignSpanRedactor, openSpans, view ?? [], keep ?? processors].flat());
  const limits = readLimits('SPAN');
  const tracerProvider = new TracerProvider(resource, limits, processor, settings.sampler);
  if (view || processors.length > 0) registerTracerProvider(tracerProvider);

  const stopLogRecords =
    logRecordProcessors.length > 0 ? startLogRecords(logRecordProcessors, resource) : undefined;
  restoreNewerLabel();
  const stopInstrumenting = instrument(settings, tracerProvider);

  return {
    exporters,
    flushable: [...processors, ...readers, ...logRecordProcessors],
    view,
    endSpans() {
      openSpans.endAll();
      keep?.sendNow();
    },
    async stop() {
      stopInstrumenting();
      trace.disable();
      metrics.disable();
      if (ownsPropagator) propagation.disable();
      exporters.close();
      await Promise.all([tracerProvider.shutdown(), meterProvider.shutdown(), stopLogRecords?.()]);
    },
  };
}
