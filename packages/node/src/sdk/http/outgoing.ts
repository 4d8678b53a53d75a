import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { context } from '@opentelemetry/api';
import { startClientExchange } from './client.js';
import { isInstrumented, tryTracing } from './exchange.js';
import { bindEmitter, patch } from './patch.js';

function traceRequest(request: ClientRequest): void {
  const exchange = startClientExchange({
    method: request.method,
    scheme: request.protocol.slice(0, -1),
    host: String(request.getHeader('host') ?? request.host),
    target: request.path,
    addHeader(name, value) {
      // Node writes the headers at once if they are given as an array, or include `Expect`.
      if (!request.headersSent && !request.hasHeader(name)) request.setHeader(name, value);
    },
  });
  if (!exchange) return;
  const caller = context.active();
  const onResponseEvent = (event: unknown, error: unknown): void => {
    if (event === 'end' || event === 'close') exchange.end();
    else if (event === 'error') exchange.end(error);
  };
  let response: IncomingMessage | undefined;
  bindEmitter(request, caller, (event, first) => {
    if (event === 'error') exchange.end(first);
    else if (event === 'response' || event === 'upgrade' || event === 'connect') {
      response = first as IncomingMessage;
      exchange.recordStatus(response.statusCode ?? 0);
      if (event === 'response') bindEmitter(response, caller, onResponseEvent);
      else exchange.end();
    } else if (event === 'close') exchange.end(response?.errored);
  });
}

function patchClient(client: typeof http | typeof https): (() => void)[] {
  const isTracedElsewhere = (original: unknown): boolean =>
    isInstrumented(original) || isInstrumented(client.request);
  return [
    patch(client, 'request', (original) => (...args: unknown[]) => {
      const request = original.apply(client, args);
      if (!isTracedElsewhere(original)) tryTracing(() => traceRequest(request));
      return request;
    }),
    // `get` is rebuilt on `request`, because Node's ends the request before a header can be added.
    patch(client, 'get', (original) => (...args: unknown[]) => {
      if (isTracedElsewhere(original)) return original.apply(client, args);
      const request: ClientRequest = Reflect.apply(client.request, client, args);
      request.end();
      return request;
    }),
  ];
}

/** Traces the requests of node:http and node:https. Returns the functions that stop tracing. */
export function traceOutgoing(): (() => void)[] {
  return [http, https].flatMap(patchClient);
}
