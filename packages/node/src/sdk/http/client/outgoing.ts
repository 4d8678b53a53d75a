import http, { type ClientRequest } from 'node:http';
import https from 'node:https';
import { isObject, read } from '@callwrap/core/internal';
import { context } from '@opentelemetry/api';
import { isSuppressed } from '../../suppression.js';
import { watch, watcherOf } from '../emitters.js';
import { guarded, isInstrumented, patchBuiltIn, type Undo } from '../patch.js';
import { isPassedOn } from '../served-headers.js';
import { NodeExchange } from './node-exchange.js';

/** A call of `request` or `get`. */
interface Creation {
  args: unknown[];
  isTracedElsewhere: boolean;
}

/**
 * The host that a request is for. That is its Host header, unless a gateway has passed its own
 * client's on, or the headers were given as an array, which cannot be read back.
 */
function hostOf(request: ClientRequest, [first, second]: unknown[]): string {
  const header = request.getHeader('host');
  if (header && !isPassedOn(context.active(), 'host', header)) return String(header);
  const target = typeof first === 'string' ? new URL(first) : first;
  const port = (isObject(second) && read(second, 'port')) || read(target, 'port');
  const { host } = request;
  return `${host.includes(':') ? `[${host}]` : host}${port ? `:${port}` : ''}`;
}

/** Node's own class, even if a mock has put a subclass in its place. */
function clientRequestPrototype(prototype: object = http.ClientRequest.prototype): object {
  const parent = Object.getPrototypeOf(prototype);
  return parent instanceof http.OutgoingMessage ? clientRequestPrototype(parent) : prototype;
}

/**
 * Traces the requests of node:http and node:https. Each function that is patched calls its original
 * once, with the same arguments, so that a mock above or below ours sees what it would without.
 */
export function traceOutgoing(): Undo[] {
  const seen = new WeakSet<ClientRequest>();
  let creating: Creation | undefined;

  const start = (request: ClientRequest, creation: Creation | undefined): void => {
    // A mock may return a mere stand-in, which has no protocol.
    if (seen.has(request) || !request.protocol) return;
    seen.add(request);
    const client = request.protocol === 'https:' ? https : http;
    if (creation?.isTracedElsewhere || isInstrumented(client.request) || isSuppressed()) return;
    watch(request, new NodeExchange(request, hostOf(request, creation?.args ?? [])));
  };

  const onCreated = guarded((request: ClientRequest, creation: Creation): void => {
    start(request, creation);
    const exchange = watcherOf(request);
    if (exchange instanceof NodeExchange && !request.headersSent) exchange.setHeaders();
  });

  const onHeaders = guarded((request: ClientRequest, headers: unknown): unknown => {
    start(request, creating);
    const exchange = watcherOf(request);
    if (!(exchange instanceof NodeExchange)) return headers;
    if (!headers || Array.isArray(headers)) return exchange.withHeaders((headers ?? []) as []);
    exchange.setHeaders();
    return headers;
  });

  const patchFactory = (client: object, name: string): Undo =>
    patchBuiltIn(
      client,
      name,
      (original) =>
        function (this: unknown, ...args: unknown[]): unknown {
          const outer = creating;
          const creation = { args, isTracedElsewhere: isInstrumented(original) };
          creating = creation;
          try {
            const request = original.apply(this, args);
            onCreated(request, creation);
            return request;
          } finally {
            creating = outer;
          }
        },
    );

  return [
    ...[http, https].flatMap((client) =>
      ['request', 'get'].map((name) => patchFactory(client, name)),
    ),
    // Node writes the headers before it returns the request if they are an array or include
    // `Expect`, and always in `get`. It has no public hook for that moment.
    patchBuiltIn(
      clientRequestPrototype(),
      '_storeHeader',
      (original) =>
        function (this: ClientRequest, line: unknown, headers: unknown, ...rest: unknown[]) {
          return original.call(this, line, onHeaders(this, headers) ?? headers, ...rest);
        },
    ),
  ];
}
