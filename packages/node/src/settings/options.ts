import { type IncomingMessage, validateHeaderName, validateHeaderValue } from 'node:http';
import { types } from 'node:util';
import { type Check, check, checkOptions, describeValue } from '@callwrap/core';
import { arrayOf, canCall } from '@callwrap/core/internal';
import type { Attributes, TextMapPropagator } from '@opentelemetry/api';
import type { SdkConfig } from '../sdk-types.js';
import {
  INSTRUMENT_MODES,
  isInstrumentationName,
  isPathPattern,
  parseEndpoint,
  protocolOf,
  SIGNALS,
} from './environment.js';

/** A path in which `*` stands for any text, a RegExp for the path, or a function of the request. */
export type IgnoreRule = string | RegExp | ((request: IncomingMessage) => boolean | undefined);

export interface TelemetryOptions {
  /** The `service.name` of all telemetry. Default: `OTEL_SERVICE_NAME`. */
  serviceName?: string;
  /**
   * Draws traces and a table of calls on stderr. Nothing is then exported unless an exporter or an
   * endpoint is configured. Default: true if `CALLWRAP_CONSOLE` is `1` or `true`.
   */
  console?: boolean;
  /** OpenTelemetry instrumentations of other libraries. Default: none. */
  instrumentations?: SdkConfig['instrumentations'];
  /**
   * Registers a loader hook, so that `instrumentations` also patch modules that are loaded with
   * `import`. Default: true.
   */
  loaderHook?: boolean;
  /** Default: `OTEL_TRACES_SAMPLER`, else every trace that no caller has declined. */
  sampler?: SdkConfig['sampler'];
  /** Span processors to run before the exporters that the environment selects. Default: none. */
  spanProcessors?: SdkConfig['spanProcessors'];
  /** Metric readers to run besides the exporters that the environment selects. Default: none. */
  metricReaders?: SdkConfig['metricReaders'];
  /** Views that rename, drop or re-bucket metrics. Default: none. */
  views?: SdkConfig['views'];
  /**
   * The longest that `flush()`, `shutdown()` and the end of the process wait. If it is not set, the
   * last two keep waiting for up to 20 s while the collector is accepting data. Default: 2000.
   */
  shutdownTimeoutMs?: number;
  /** Flushes on a SIGTERM or SIGINT that the application does not handle itself. Default: true. */
  handleSignals?: boolean;
  /**
   * Which libraries get spans: `'http'` for incoming and outgoing HTTP and fetch, `'all'` for the
   * installed auto-instrumentations too, or a list such as `['http', 'pg']`, in which each other
   * name loads `@opentelemetry/instrumentation-<name>`. Default: `CALLWRAP_INSTRUMENT`, else
   * `'http'`, or `'none'` if `instrumentations` is given.
   */
  instrument?: 'http' | 'all' | 'none' | readonly string[];
  /**
   * Incoming requests that get no span and no HTTP metric, such as health checks. Nothing beneath
   * them gets a span either. Default: `CALLWRAP_IGNORE`, else none.
   */
  ignore?: IgnoreRule | readonly IgnoreRule[];
  /**
   * Takes the client's address, the host and the scheme from `Forwarded` or `X-Forwarded-*`.
   * Default: true if `CALLWRAP_TRUST_PROXY` is `1` or `true`.
   */
  trustProxy?: boolean;
  /** Makes the ids of traces and spans, as for AWS X-Ray. Default: random ids. */
  idGenerator?: SdkConfig['idGenerator'];
  /**
   * Tail sampling. Keeps each trace that failed, was retried or refused, or took at least `slowMs`
   * (1000 unless set), and the fraction `ratio` (0 unless set) of the rest. Default:
   * `CALLWRAP_KEEP` and `CALLWRAP_KEEP_SLOW_MS`, else all are kept.
   */
  keep?: { ratio?: number; slowMs?: number };
  /** The collector's base URL. Default: `OTEL_EXPORTER_OTLP_ENDPOINT`. */
  endpoint?: string;
  /** Collector headers. They override those in `OTEL_EXPORTER_OTLP_HEADERS`. Default: none. */
  headers?: Record<string, string>;
  /** Resource attributes. They override those in `OTEL_RESOURCE_ATTRIBUTES`. Default: none. */
  resource?: Attributes | SdkConfig['resource'];
  /**
   * Propagates the trace context in request headers. `null` turns propagation off. Default:
   * `OTEL_PROPAGATORS`, else W3C's.
   */
  propagator?: TextMapPropagator | null;
}

const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !(Symbol.iterator in value);

function custom(allowed: string, run: (value: unknown, subject: string) => void): Check {
  return Object.assign(run, { allowed });
}

/** A check whose error does not quote the value, because it may contain a password or a token. */
function secretCheck(allowed: string, test: (value: unknown) => boolean): Check {
  return custom(allowed, (value, subject) => {
    if (!test(value)) throw new TypeError(`${subject} must be ${allowed}`);
  });
}

function recordOf(allowed: string, checkOf: (key: string) => Check): Check {
  return custom(allowed, (record, subject) => {
    secretCheck(allowed, isRecord)(record, subject);
    for (const [key, value] of Object.entries(record as object)) {
      checkOf(key)(value, `${subject}[${JSON.stringify(key.slice(0, 60))}]`);
    }
  });
}

function isHeader(name: string, value: unknown): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value as string);
    return typeof value === 'string';
  } catch {
    return false;
  }
}

const attribute = check.that('a string, number or boolean, or an array of them', (value) =>
  [value ?? ''].flat().every((item) => /^(string|number|boolean)$/.test(typeof item)),
);
const attributes = recordOf('an object of attributes, or a Resource', () => attribute);

const KEEP_CHECKS = {
  ratio: check.number('a number from 0 to 1', (ratio) => ratio >= 0 && ratio <= 1),
  slowMs: check.duration,
};

/** Checks each item of an array, so that the error names the bad one. */
function oneOrMany(one: Check, item: Check = one): Check {
  return custom(one.allowed, (value, subject) => {
    if (!Array.isArray(value)) return one(value, subject);
    for (const [index, each] of value.entries()) item(each, `${subject}[${index}]`);
  });
}

const instrumentMode = custom("'http', 'all', 'none', or an array of names", (value, subject) => {
  if (INSTRUMENT_MODES.some((mode) => mode === value)) return;
  throw new (typeof value === 'string' ? RangeError : TypeError)(
    `${subject} must be one of 'http', 'all', 'none', got ${describeValue(value)}. ` +
      "To choose instrumentations, give an array such as ['http', 'pg']",
  );
});
const instrumentationName = check.that(
  "'http', or a name such as 'pg' for @opentelemetry/instrumentation-pg",
  isInstrumentationName,
);
const ignoreRule = check.that(
  "a path without a query such as '/health' or '/ready/*', a RegExp, or a function",
  (rule) =>
    typeof rule === 'string'
      ? isPathPattern(rule)
      : typeof rule === 'function' || types.isRegExp(rule),
);

export const OPTION_CHECKS: Record<keyof TelemetryOptions, Check> = {
  serviceName: check.text,
  console: check.boolean,
  instrumentations: arrayOf('instrumentation instances', (item) =>
    [item].flat().every((each) => canCall(each, 'setTracerProvider')),
  ),
  loaderHook: check.boolean,
  sampler: check.that('a sampler', (value) => canCall(value, 'shouldSample')),
  spanProcessors: arrayOf('span processors', (item) => canCall(item, 'onEnd')),
  metricReaders: arrayOf('metric readers', (item) => canCall(item, 'setMetricProducer')),
  views: arrayOf('view options', (item) => typeof item === 'object' && item !== null),
  shutdownTimeoutMs: check.number(
    'a number of milliseconds from 1 to 2147483647',
    (ms) => ms >= 1 && ms < 2 ** 31,
  ),
  handleSignals: check.boolean,
  instrument: oneOrMany(instrumentMode, instrumentationName),
  ignore: oneOrMany(ignoreRule),
  trustProxy: check.boolean,
  idGenerator: check.that('an object with generateTraceId and generateSpanId', (value) =>
    canCall(value, 'generateTraceId', 'generateSpanId'),
  ),
  keep: custom('an object such as { ratio: 0.01 }', (value, subject) => {
    check.that('an object such as { ratio: 0.01 }', isRecord)(value, subject);
    checkOptions('startTelemetry: keep', value, KEEP_CHECKS);
  }),
  endpoint: secretCheck(
    'a URL that starts with http:// or https://',
    (value) =>
      typeof value === 'string' &&
      SIGNALS.some((signal) => parseEndpoint(value.trim(), protocolOf(signal))),
  ),
  headers: recordOf('an object of strings', (name) =>
    secretCheck('one line of text, under a valid header name', (value) => isHeader(name, value)),
  ),
  resource: custom(attributes.allowed, (value, subject) => {
    if (!canCall(value, 'merge')) attributes(value, subject);
  }),
  propagator: check.that(
    'a propagator, with inject and extract, or null',
    (value) => value === null || canCall(value, 'inject', 'extract'),
  ),
};
