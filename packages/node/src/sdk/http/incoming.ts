import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import {
  type Attributes,
  type Context,
  context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  trace,
} from '@opentelemetry/api';
import { RPC_METADATA } from '../context-keys.js';
import { sanitiseUrl } from '../spans/redaction.js';
import { addressOf, Exchange, isInstrumented, tryTracing } from './exchange.js';
import { bindEmitter, patch } from './patch.js';
import { type RpcMetadata, trackRoute, watchFrameworks } from './routes.js';

const ignored = new WeakSet<object>();

/** Excludes one of our own servers, such as the Prometheus endpoint, from tracing. */
export function ignoreServer(server: object): void {
  ignored.add(server);
}

function detailsOf({ url = '', headers, socket }: IncomingMessage, scheme: string): Attributes {
  const server = headers.host ? addressOf(headers.host, scheme) : undefined;
  return {
    // The target is a whole URL if the client takes this server for a proxy.
    'url.path': sanitiseUrl(url).replace(/^\w+:\/\/[^/]*/, ''),
    'server.address': server?.address,
    'server.port': server?.port,
    'client.address': socket?.remoteAddress,
    'user_agent.original': headers['user-agent'],
  };
}

/**
 * Runs `step` after the pending promise jobs, so that the span of a handler that has just responded
 * ends before the request's span does.
 */
function afterPromiseJobs(step: () => void): void {
  queueMicrotask(() => process.nextTick(step));
}

function traceRequest(request: IncomingMessage, response: ServerResponse, scheme: string): Context {
  const caller = propagation.extract(ROOT_CONTEXT, request.headers);
  const labels = { 'url.scheme': scheme, 'network.protocol.version': request.httpVersion };
  const details = detailsOf(request, scheme);
  const exchange = new Exchange(SpanKind.SERVER, request.method ?? '', labels, details, caller);
  const { span } = exchange;
  const metadata: RpcMetadata = { type: 'http', span, isOurs: true };
  const requestContext = trace.setSpan(caller, span).setValue(RPC_METADATA, metadata);
  trackRoute(request, metadata);

  const end = (): void => {
    const { name, attributes } = span as { name?: string; attributes?: Attributes };
    const route = attributes?.['http.route'] ?? metadata.route;
    if (route) exchange.label('http.route', String(route));
    // The span is renamed only if the application has not named it.
    if (route && name === exchange.name) span.updateName(`${name} ${route}`);
    if (response.headersSent) exchange.recordStatus(response.statusCode);
    // The client disconnected before the response was complete.
    if (!response.writableEnded && !response.errored) span.setAttribute('callwrap.cancelled', true);
    exchange.end(response.errored);
  };
  bindEmitter(request, requestContext);
  bindEmitter(response, requestContext, (event) => {
    if (event === 'close') afterPromiseJobs(() => tryTracing(end));
  });
  return requestContext;
}

/**
 * Returns whether another tracer has already started a span for this request. Sentry does so,
 * because it wraps each server and sees the request first.
 */
function hasForeignServerSpan(): boolean {
  const metadata = context.active().getValue(RPC_METADATA) as Partial<RpcMetadata> | undefined;
  return metadata?.type === 'http' && !metadata.isOurs;
}

function patchServer({ prototype }: typeof http.Server | typeof https.Server, scheme: string) {
  return patch(
    prototype,
    'emit',
    (original) =>
      function (this: object, ...args: unknown[]): unknown {
        const [event, request, response] = args as [string, IncomingMessage, ServerResponse];
        const isOurs =
          event === 'request' &&
          !ignored.has(this) &&
          !isInstrumented(original) &&
          !isInstrumented(prototype.emit) &&
          !hasForeignServerSpan();
        const requestContext = isOurs && tryTracing(() => traceRequest(request, response, scheme));
        if (!requestContext) return original.apply(this, args);
        return context.with(requestContext, () => original.apply(this, args));
      },
  );
}

/** Traces the requests that servers receive. Returns the functions that stop tracing. */
export function traceIncoming(): (() => void)[] {
  return [patchServer(http.Server, 'http'), patchServer(https.Server, 'https'), watchFrameworks()];
}
