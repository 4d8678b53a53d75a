// The SDK's transports handle TLS, headers, compression and proxies. They are extracted from its
// exporters, because those abandon a request after ten seconds and hide the collector's response.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { reasonOf } from '../../reason.js';
import type { Route } from '../../settings/environment.js';
import { RETRYABLE_STATUSES, type SendResult } from './messages.js';
import { errorMessageIn, retryDelayIn, successResult } from './responses.js';

export interface Transport {
  /** Makes one attempt, without retries. */
  send(bytes: Uint8Array): Promise<SendResult>;
  close(): void;
}

/** Loads `@opentelemetry/<name>`. */
export type Load = (name: string) => ReturnType<NodeJS.Require>;

interface SdkTransport {
  send(
    bytes: Uint8Array,
    timeoutMs: number,
  ): Promise<{ status: string; data?: Buffer; error?: Error; retryInMillis?: number }>;
  shutdown(): void;
}

const RESPONSE_CHANNEL = 'http.client.response.finish';
const MAX_ERROR_BODY_BYTES = 4096;
/** Matches system error codes, but not those of TLS or of a peer that does not speak HTTP. */
const NETWORK_ERROR = /^E(?!RR_|PROTO)[A-Z_]+$/;

export function httpTransport(route: Route, load: Load): Transport {
  const { signal, endpoint, headers, timeoutMs } = route;
  const { convertLegacyHttpOptions, createOtlpHttpExportDelegate } = load(
    'otlp-exporter-base/node-http',
  );
  const type = route.protocol === 'http/json' ? 'application/json' : 'application/x-protobuf';
  const options = convertLegacyHttpOptions(
    { url: endpoint, headers, compression: route.gzip ? 'gzip' : 'none' },
    signal.toUpperCase(),
    `v1/${signal}`,
    { 'Content-Type': type },
  );
  // The delegate needs no serialiser, because only its transport is used. The outer `_transport`
  // adds the SDK's retries, so we take the one inside it.
  const delegate = createOtlpHttpExportDelegate(options, undefined, 'otlp', { name: signal });
  const transport: SdkTransport = delegate._transport._transport;

  // For a retryable failure, the transport reports neither the status nor the body. So they are
  // read from Node's diagnostics channel.
  const { host, pathname } = new URL(endpoint);
  let lastFailure: { response: IncomingMessage; body: Buffer } | undefined;
  const onResponse = (message: unknown): void => {
    const { request, response } = message as { request: ClientRequest; response: IncomingMessage };
    if (Number(response.statusCode) < 300 || request.getHeader('host') !== host) return;
    if (!request.path.includes(pathname)) return;
    let body = Buffer.alloc(0);
    response.on('data', (chunk: Buffer) => {
      if (body.length < MAX_ERROR_BODY_BYTES) body = Buffer.concat([body, chunk]);
    });
    response.on('end', () => {
      lastFailure = { response, body };
    });
  };
  subscribe(RESPONSE_CHANNEL, onResponse);

  return {
    async send(bytes) {
      const { status, data, error, retryInMillis } = await transport.send(bytes, timeoutMs);
      if (status === 'success') return successResult(data);
      const { code } = Object(error);
      if (!lastFailure || (error && typeof code !== 'number')) {
        const isTransient =
          status === 'retryable' || code === undefined || NETWORK_ERROR.test(code);
        const failure = { reason: reasonOf(error ?? 'asked to come back later') };
        return { outcome: isTransient ? 'deferred' : 'refused', failure };
      }
      const { statusCode = 0, statusMessage } = lastFailure.response;
      const errorMessage = errorMessageIn(lastFailure.body);
      const reason = `HTTP ${statusCode} ${statusMessage}${errorMessage && `: ${errorMessage}`}`;
      const failure = { reason, status: statusCode };
      return RETRYABLE_STATUSES.includes(statusCode)
        ? { outcome: 'deferred', failure, retryAfterMs: retryInMillis }
        : { outcome: 'refused', failure };
    },
    close: () => void unsubscribe(RESPONSE_CHANNEL, onResponse),
  };
}

const GRPC_EXPORTERS = {
  traces: ['exporter-trace-otlp-grpc', 'OTLPTraceExporter'],
  metrics: ['exporter-metrics-otlp-grpc', 'OTLPMetricExporter'],
  logs: ['exporter-logs-otlp-grpc', 'OTLPLogExporter'],
} as const;
/** gRPC's PERMISSION_DENIED, RESOURCE_EXHAUSTED, UNIMPLEMENTED and UNAUTHENTICATED. */
const GRPC_STATUSES: Record<number, number> = { 7: 403, 8: 429, 12: 404, 16: 401 };
const UNAVAILABLE = 14;
/** OTLP's transient codes. RESOURCE_EXHAUSTED is retried only if the collector says when. */
const RETRYABLE_CODES = [1, 4, 10, 11, UNAVAILABLE, 15];

/**
 * Runs `create` with the route's headers temporarily added to the environment. The gRPC exporter
 * accepts headers only from there, or as objects of its own copy of the gRPC library.
 */
function withHeaders<T>({ signal, headers }: Route, create: () => T): T {
  const name = `OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_HEADERS`;
  const before = process.env[name];
  const pairs = Object.entries(headers).map((pair) => pair.map(encodeURIComponent).join('='));
  process.env[name] = [before ?? [], pairs].flat().join();
  try {
    return create();
  } finally {
    if (before === undefined) delete process.env[name];
    else process.env[name] = before;
  }
}

export function grpcTransport(route: Route, load: Load): Transport {
  const [from, name] = GRPC_EXPORTERS[route.signal];
  const config = { url: route.endpoint, compression: route.gzip ? 'gzip' : 'none' };
  const connect = (): SdkTransport =>
    withHeaders(route, () => new (load(from)[name])(config))._delegate._transport;
  let current = connect();
  return {
    async send(bytes) {
      const transport = current;
      const { status, data, error } = await transport.send(bytes, route.timeoutMs);
      if (status === 'success') return successResult(data);
      const { code, metadata } = Object(error);
      // A failed channel would wait up to two minutes before it reconnects, so it is replaced.
      if (code === UNAVAILABLE && transport === current) {
        current = connect();
        transport.shutdown();
      }
      const failure = { reason: reasonOf(error), status: GRPC_STATUSES[code] };
      const retryAfterMs = retryDelayIn(metadata?.get('grpc-status-details-bin')[0]);
      return RETRYABLE_CODES.includes(code) || retryAfterMs !== undefined
        ? { outcome: 'deferred', failure, retryAfterMs }
        : { outcome: 'refused', failure };
    },
    close: () => current.shutdown(),
  };
}
