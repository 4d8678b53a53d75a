// Node's fetch is undici, which reports each request on diagnostics channels.
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { read } from '@callwrap/core/internal';
import { isSuppressed } from '../../suppression.js';
import { listen, type Undo } from '../patch.js';
import { ClientExchange } from './client-exchange.js';

interface UndiciRequest {
  method: string;
  origin: string | URL;
  path: string;
  /** Alternating names and values. Before undici 6, they are a single string. */
  headers: unknown[] | string;
  body: unknown;
  upgrade?: string | null;
  addHeader(name: string, value: string): void;
}

interface Message {
  request: UndiciRequest;
  response: { statusCode: number };
  socket: Socket;
  error?: unknown;
}

/** The codes of the failures that leave the connection open: undici's, HTTP/2's and decompression's. */
const TRANSPORT_CODE = /^(?:UND_ERR_(?!ABORT)|ERR_HTTP2_|Z_|ERR__ERROR_|ZSTD_)/;

class FetchExchange extends ClientExchange {
  /** Unset until the request is sent. */
  socket: Socket | undefined;
  isUploading = false;

  /**
   * undici reports an abort's reason as it is, and that may be any value. But it closes a connection
   * that fails before it reports the error, and that of an aborted request afterwards.
   */
  wasAborted(error: unknown): boolean {
    const code = read(error, 'code');
    if (!this.socket) return typeof code !== 'string';
    // A body whose source fails aborts the request too.
    return !this.socket.destroyed && !this.isUploading && !TRANSPORT_CODE.test(String(code));
  }
}

function addHeaders(request: UndiciRequest, exchange: ClientExchange): void {
  const { headers } = request;
  const add = (name: string, value: string): void => request.addHeader(name, value);
  if (typeof headers === 'string') {
    const isSet = (name: string): boolean => `\n${headers}`.toLowerCase().includes(`\n${name}:`);
    for (const header of exchange.headersToSet((name) => isSet(name) || undefined)) add(...header);
  } else exchange.setHeadersIn(headers, add);
}

/** Traces the requests of fetch and undici. */
export function traceFetch(isTracedElsewhere: () => boolean): Undo[] {
  const exchanges = new WeakMap<UndiciRequest, FetchExchange>();
  const connectErrors = new WeakSet<object>();

  const start = ({ request }: Message): void => {
    const { method, upgrade, path: target } = request;
    // undici reports no end for a tunnel or a WebSocket.
    if (method === 'CONNECT' || upgrade || isTracedElsewhere() || isSuppressed()) return;
    const [scheme = '', host = ''] = String(request.origin).split(/:\/\/|\//);
    const exchange = new FetchExchange({ method, scheme, host, target });
    exchanges.set(request, exchange);
    addHeaders(request, exchange);
  };
  const on = (name: string, hook: (exchange: FetchExchange, message: Message) => void): Undo =>
    listen(`undici:${name}`, (message: Message) => {
      const exchange = exchanges.get(message.request);
      if (exchange) hook(exchange, message);
    });

  return [
    listen('undici:request:create', start),
    listen('undici:client:connectError', ({ error }: Message) => connectErrors.add(Object(error))),
    on('client:sendHeaders', (exchange, { request, socket }) => {
      exchange.socket = socket;
      exchange.isUploading = request.body != null;
      exchange.recordConnection(socket, (socket as TLSSocket).alpnProtocol === 'h2' ? '2' : '1.1');
    }),
    on('request:bodySent', (exchange) => {
      exchange.isUploading = false;
    }),
    on('request:headers', (exchange, { response }) => exchange.recordStatus(response.statusCode)),
    on('request:trailers', (exchange) => exchange.end()),
    on('request:error', (exchange, { error }) =>
      exchange.endEarly(error, !connectErrors.has(Object(error)) && exchange.wasAborted(error)),
    ),
  ];
}
