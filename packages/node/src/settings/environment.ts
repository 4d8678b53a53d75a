export const SIGNALS = ['traces', 'metrics', 'logs'] as const;
export type Signal = (typeof SIGNALS)[number];

export const PROTOCOLS = ['http/protobuf', 'http/json', 'grpc'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export const INSTRUMENT_MODES = ['http', 'all', 'none'] as const;
export type InstrumentMode = (typeof INSTRUMENT_MODES)[number];

export const EXPORTERS: Record<Signal, readonly string[]> = {
  traces: ['otlp', 'console', 'zipkin'],
  metrics: ['otlp', 'console', 'prometheus'],
  logs: ['otlp', 'console'],
};

/** Where one signal goes over OTLP. */
export interface Route {
  signal: Signal;
  protocol: Protocol;
  /** For messages: it has no credentials and no query. */
  url: string;
  endpoint: string;
  /** Those from code. The transport adds the environment's. */
  headers: Record<string, string>;
  gzip: boolean;
  timeoutMs: number;
}

/** The options that stand in for variables of the exporters. */
export interface CollectorOptions {
  endpoint?: string;
  headers?: Record<string, string>;
}

/** As the specification asks, an empty variable counts as unset. */
export function readText(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** For a variable that names one of a few choices, which may be in any case. */
export function readWord(name: string): string | undefined {
  return readText(name)?.toLowerCase();
}

export function readFlag(name: string): boolean {
  return /^(1|true)$/i.test(readText(name) ?? '');
}

/** Values stop at 2³¹−1, past which a timer would fire at once. */
export function readPositive(name: string, fallback: number): number {
  const value = Number(readText(name));
  return value >= 1 ? Math.min(Math.floor(value), 2 ** 31 - 1) : fallback;
}

export function readRatio(name: string): number | undefined {
  const value = Number(readText(name));
  return value >= 0 && value <= 1 ? value : undefined;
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

/** Reads `key=value,key=value`. Where the SDK drops all for one bad pair, this drops the pair. */
export function readPairs(name: string): Record<string, string> {
  const pairs = splitList(readText(name) ?? '').flatMap((pair) => {
    const [, key, value = ''] = /^([^=\s]+)\s*=\s*(.+)$/s.exec(pair) ?? [];
    return key ? [[percentDecode(key), percentDecode(value.replace(/^"(.*)"$/s, '$1'))]] : [];
  });
  return Object.fromEntries(pairs);
}

function otlpVariable(signal: Signal, setting: string): string {
  const own = `OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_${setting}`;
  return readText(own) ? own : `OTEL_EXPORTER_OTLP_${setting}`;
}

export function protocolOf(signal: Signal): Protocol {
  const configured = readWord(otlpVariable(signal, 'PROTOCOL'));
  return PROTOCOLS.find((protocol) => protocol === configured) ?? 'http/protobuf';
}

/** Gives nothing for an endpoint that the protocol cannot use. gRPC needs no scheme. */
export function parseEndpoint(endpoint: string, protocol: Protocol): URL | undefined {
  const grpc = protocol === 'grpc';
  const text = grpc && !endpoint.includes('://') ? `http://${endpoint}` : endpoint;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && (grpc ? /^(https?|unix):$/ : /^https?:$/).test(url.protocol) ? url : undefined;
}

/** Gives nothing for an unusable endpoint, where the SDK would quietly send to localhost. */
export function routeOf(signal: Signal, options: CollectorOptions = {}): Route | undefined {
  const protocol = protocolOf(signal);
  const grpc = protocol === 'grpc';
  const variable = otlpVariable(signal, 'ENDPOINT');
  const configured =
    options.endpoint?.trim() ?? readText(variable) ?? `http://localhost:${grpc ? 4317 : 4318}`;
  const parsed = parseEndpoint(configured, protocol);
  if (!parsed) return undefined;
  if (!grpc && (options.endpoint || variable === 'OTEL_EXPORTER_OTLP_ENDPOINT')) {
    parsed.pathname = `${parsed.pathname.replace(/\/$/, '')}/v1/${signal}`;
  }
  return {
    signal,
    protocol,
    url: `${parsed.protocol}//${parsed.host}${parsed.pathname}`.replace(/\/$/, ''),
    // To gRPC, an address with no scheme means TLS.
    endpoint: grpc ? configured : parsed.href,
    headers: { ...options.headers },
    gzip: readWord(otlpVariable(signal, 'COMPRESSION')) === 'gzip',
    timeoutMs: readPositive(otlpVariable(signal, 'TIMEOUT'), 10_000),
  };
}

/** The exporters to run for a signal. Logs, and everything beside the console view, are opt-in. */
export function exportersOf(
  signal: Signal,
  consoleView: boolean,
  options: CollectorOptions = {},
): string[] {
  const configured = readWord(`OTEL_${signal.toUpperCase()}_EXPORTER`);
  const hasEndpoint = options.endpoint ?? readText(otlpVariable(signal, 'ENDPOINT'));
  const byDefault = signal !== 'logs' && (!consoleView || hasEndpoint);
  const names = splitList(configured ?? (byDefault ? 'otlp' : 'none'));
  if (names.includes('none')) return [];
  return names.filter(
    (name) => EXPORTERS[signal].includes(name) && (name !== 'otlp' || routeOf(signal, options)),
  );
}
