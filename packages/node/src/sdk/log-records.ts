import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { VERSION } from '@callwrap/core';
import { pinoSetting } from '@callwrap/core/internal';
import type { LogRecordProcessor, Resource } from '../sdk-types.js';
import { readWord } from '../settings/environment.js';
import { readLimits } from '../settings/limits.js';
import { firstErrorWarning } from '../warn.js';
import sdkPackages from './packages.cjs';
import { logsApi } from './providers.js';

/** Every pino logger publishes each line here, once serialisers and `redact` have run. */
const CHANNEL = 'tracing:pino_asJson:end';

interface PinoLogger {
  levels: { labels: Record<number, string> };
}

interface PinoLine {
  instance: PinoLogger;
  arguments: [fields: object, message: unknown, level: number];
  result?: string;
}

/** instrumentation-pino adds a stream that sends records to each logger that it has patched. */
function sendsItsOwnRecords(logger: PinoLogger): boolean {
  const destination = pinoSetting<{ streams?: { stream: object }[] }>(logger, 'pino.stream');
  return destination?.streams?.some(({ stream }) => '_otelLogger' in stream) ?? false;
}

function toRecord(logger: PinoLogger, level: number, json: string, asEvents: boolean): object {
  // Applications scrub secrets in the `streamWrite` hook. pino runs it only after publishing the
  // line, so it has to be applied here too.
  const hooks = pinoSetting<{ streamWrite?: (line: string) => string }>(logger, 'pino.hooks');
  const {
    [pinoSetting<string>(logger, 'pino.messageKey') ?? 'msg']: body,
    // These are left out, because the record and its resource have dedicated fields for them.
    level: _level,
    time: _time,
    pid: _pid,
    hostname: _hostname,
    trace_id: _traceId,
    span_id: _spanId,
    trace_flags: _traceFlags,
    ...attributes
  } = JSON.parse(hooks?.streamWrite?.(json) ?? json);
  const errorKey = pinoSetting<string>(logger, 'pino.errorKey') ?? 'err';
  const nested = attributes[pinoSetting<string>(logger, 'pino.nestedKey') ?? ''];
  const error = attributes[errorKey] ?? nested?.[errorKey];
  if (typeof error?.message === 'string') {
    attributes['exception.type'] = error.type;
    attributes['exception.message'] = error.message;
    attributes['exception.stacktrace'] = error.stack;
    delete error.stack;
  }
  return {
    eventName: asEvents && 'exception.message' in attributes ? 'exception' : undefined,
    body,
    attributes,
    severityText: logger.levels.labels[level],
    // pino's levels are 10, 20, 30 and so on. OpenTelemetry's are 1, 5, 9 and so on.
    severityNumber: Math.min(24, Math.max(1, Math.floor(((level - 10) * 4) / 10) + 1)),
  };
}

/** Exports each line of each pino logger as a log record. Returns a function that stops this. */
export function startLogRecords(
  processors: LogRecordProcessor[],
  resource: Resource,
): () => Promise<void> {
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
  const sink = logs.getLoggerProvider().getLogger('callwrap', VERSION);

  // With this opt-in, the semantic conventions make each logged exception an `exception` event.
  const asEvents = /^logs(\/dup)?$/.test(readWord('OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN') ?? '');
  const failed = firstErrorWarning('A log line could not be sent as a log record');
  const onLine = (message: unknown): void => {
    const { instance, arguments: args, result } = message as PinoLine;
    try {
      if (result && !sendsItsOwnRecords(instance))
        sink.emit(toRecord(instance, args[2], result, asEvents));
    } catch (error) {
      // An error that escaped from a channel subscriber would become an uncaught exception.
      failed(error);
    }
  };
  subscribe(CHANNEL, onLine);
  return () => {
    unsubscribe(CHANNEL, onLine);
    if (isOurs) logs.disable();
    return provider.shutdown();
  };
}
