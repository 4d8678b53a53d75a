// Node's fetch is undici, which reports each request on diagnostics channels.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { startClientExchange } from './client.js';
import { type Exchange, tryTracing } from './exchange.js';

interface UndiciRequest {
  method: string;
  origin: string | URL;
  path: string;
  /** Alternating names and values. */
  headers: unknown[];
  upgrade?: string | null;
  addHeader(name: string, value: string): void;
}

interface Message {
  request: UndiciRequest;
  response: { statusCode: number };
  error?: unknown;
}

function hasHeader({ headers }: UndiciRequest, name: string): boolean {
  const lower = name.toLowerCase();
  // Before undici 6, the headers are a single string.
  if (!Array.isArray(headers)) return `\n${headers}`.toLowerCase().includes(`\n${lower}:`);
  return headers.some((each, at) => at % 2 === 0 && String(each).toLowerCase() === lower);
}

function start(request: UndiciRequest): Exchange | undefined {
  const [scheme = '', host = ''] = String(request.origin).split(/:\/\/|\//);
  return startClientExchange({
    method: request.method,
    scheme,
    host,
    target: request.path,
    addHeader(name, value) {
      if (!hasHeader(request, name)) request.addHeader(name, value);
    },
  });
}

/** Traces the requests of fetch and undici. Returns the functions that stop tracing. */
export function traceFetch(isTracedElsewhere: () => boolean): (() => void)[] {
  const exchanges = new WeakMap<UndiciRequest, Exchange | undefined>();
  const handlers: Record<string, (message: Message) => unknown> = {
    create({ request }) {
      // undici reports no end for a tunnel or a WebSocket.
      if (request.method === 'CONNECT' || request.upgrade || isTracedElsewhere()) return;
      exchanges.set(request, start(request));
    },
    headers: ({ request, response }) => exchanges.get(request)?.recordStatus(response.statusCode),
    trailers: ({ request }) => exchanges.get(request)?.end(),
    error: ({ request, error }) => exchanges.get(request)?.end(error),
  };
  return Object.entries(handlers).map(([name, handler]) => {
    const listener = (message: unknown): void => void tryTracing(() => handler(message as Message));
    subscribe(`undici:request:${name}`, listener);
    return () => unsubscribe(`undici:request:${name}`, listener);
  });
}
