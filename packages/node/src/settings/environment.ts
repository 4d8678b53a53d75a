import { readVariable } from '@callwrap/core/internal';
import { DiagLogLevel } from '@opentelemetry/api';

export const SIGNALS = ['traces', 'metrics', 'logs'] as const;
export type Signal = (typeof SIGNALS)[number];

export const PROTOCOLS = ['http/protobuf', 'http/json', 'grpc'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export const INSTRUMENT_MODES = ['http', 'all', 'none'] as const;

/** Words that someone may write for a mode, for a switch or for `http`, and that name no package. */
const NOT_NAMES = 'all none true false on off yes no https fetch'.split(' ');

/** Whether an item of the list `instrument` is `http`, or can be the end of a package's name. */
export function isInstrumentationName(name: unknown): boolean {
  return typeof name === 'string' && /^[a-z][a-z\d.-]*$/.test(name) && !NOT_NAMES.includes(name);
}

/** Whether a pattern of `ignore` can match a path, which starts with a slash and has no query. */
export function isPathPattern(pattern: string): boolean {
  return /^[/*][^?#\s]*$/.test(pattern);
}

export const EXPORTERS: Record<Signal, readonly string[]> = {
  traces: ['otlp', 'console', 'zipkin'],
  metrics: ['otlp', 'console', 'prometheus'],
  logs: ['otlp', 'console'],
};

/** Where and how one signal is exported over OTLP. */
export interface Route {
  signal: Signal;
  protocol: Protocol;
  /** The endpoint without its credentials and query, so that it is safe to show in messages. */
  url: string;
  endpoint: string;
  /** The headers from the `headers` option. The transport adds those from the environment. */
  headers: Record<string, string>;
  gzip: boolean;
  timeoutMs: number;
}

/** The options of `startTelemetry` that override the exporters' environment variables. */
export interface CollectorOptions {
  endpoint?: string;
  headers?: Record<string, string>;
}

/** Reads a variable that holds one of a few keywords, which are case-insensitive. */
export function readWord(name: string): string | undefined {
  return readVariable(name)?.toLowerCase();
}

/** Values are capped at 2³¹−1, because a timer with a longer delay would fire at once. */
export function readPositive(name: string, fallback: number): number {
  const value = Number(readVariable(name));
  return value >= 1 ? Math.min(Math.floor(value), 2 ** 31 - 1) : fallback;
}

export function readRatio(name: string): number | undefined {
  const value = Number(readVariable(name));
  return value >= 0 && value <= 1 ? value : undefined;
}

/** Returns the level of OpenTelemetry's own diagnostics, or `undefined` if they are off. */
export function readLogLevel(): DiagLogLevel | undefined {
  const name = readWord('OTEL_LOG_LEVEL')?.toUpperCase();
  return name ? (Reflect.get(DiagLogLevel, name) ?? DiagLogLevel.INFO) : undefined;
}

export function readSwitch(name: string): boolean {
  return /^(1|true)$/.test(readWord(name) ?? '');
}

export function splitList(value: string): string[] {
  return [...new Set(value.split(',').map((item) => item.trim()))].filter(Boolean);
}

function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Reads `key=value,key=value`. It skips a malformed pair, where the SDK would drop them all. */
export function readPairs(name: string): Record<string, string> {
  const pairs = splitList(readVariable(name) ?? '').flatMap((pair) => {
    const [, key, value = ''] = /^([^=\s]+)\s*=\s*(.+)$/s.exec(pair) ?? [];
    return key ? [[percentDecode(key), percentDecode(value.replace(/^"(.*)"$/s, '$1'))]] : [];
  });
  return Object.fromEntries(pairs);
}

function otlpVariable(signal: Signal, setting: string): string {
  const own = `OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_${setting}`;
  return readVariable(own) ? own : `OTEL_EXPORTER_OTLP_${setting}`;
}

export function protocolOf(signal: Signal): Protocol {
  const configured = readWord(otlpVariable(signal, 'PROTOCOL'));
  return PROTOCOLS.find((protocol) => protocol === configured) ?? 'http/protobuf';
}

/** Returns `undefined` if the protocol cannot use the endpoint. A gRPC endpoint needs no scheme. */
export function parseEndpoint(endpoint: string, protocol: Protocol): URL | undefined {
  const grpc = protocol === 'grpc';
  const text = grpc && !endpoint.includes('://') ? `http://${endpoint}` : endpoint;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && (grpc ? /^(https?|unix):$/ : /^https?:$/).test(url.protocol) ? url : undefined;
}

/** Returns `undefined` for an unusable endpoint, where the SDK would silently use localhost. */
export function routeOf(signal: Signal, options: CollectorOptions = {}): Route | undefined {
  const protocol = protocolOf(signal);
  const grpc = protocol === 'grpc';
  const variable = otlpVariable(signal, 'ENDPOINT');
  const configured =
    options.endpoint?.trim() ?? readVariable(variable) ?? `http://localhost:${grpc ? 4317 : 4318}`;
  const parsed = parseEndpoint(configured, protocol);
  if (!parsed) return undefined;
  if (!grpc && (options.endpoint || variable === 'OTEL_EXPORTER_OTLP_ENDPOINT')) {
    parsed.pathname = `${parsed.pathname.replace(/\/$/, '')}/v1/${signal}`;
  }
  return {
    signal,
    protocol,
    url: `${parsed.protocol}//${parsed.host}${parsed.pathname}`.replace(/\/$/, ''),
    // gRPC gets the address as it was written, because to gRPC a missing scheme means TLS.
    endpoint: grpc ? configured : parsed.href,
    headers: { ...options.headers },
    gzip: readWord(otlpVariable(signal, 'COMPRESSION')) === 'gzip',
    timeoutMs: readPositive(otlpVariable(signal, 'TIMEOUT'), 10_000),
  };
}

/**
 * Returns the names of the exporters to run for a signal. The default is OTLP, but logs are opt-in,
 * and so is every signal while the console view is on and no endpoint is set.
 */
export function exportersOf(
  signal: Signal,
  consoleView: boolean,
  options: CollectorOptions = {},
): string[] {
  const configured = readWord(`OTEL_${signal.toUpperCase()}_EXPORTER`);
  const hasEndpoint = options.endpoint ?? readVariable(otlpVariable(signal, 'ENDPOINT'));
  const byDefault = signal !== 'logs' && (!consoleView || hasEndpoint);
  const names = splitList(configured ?? (byDefault ? 'otlp' : 'none'));
  if (names.includes('none')) return [];
  return names.filter(
    (name) => EXPORTERS[signal].includes(name) && (name !== 'otlp' || routeOf(signal, options)),
  );
}
