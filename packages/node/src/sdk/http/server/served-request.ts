import type { EventEmitter } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { SPAN_KEY } from '@callwrap/core/internal';
import {
  type Attributes,
  type Context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import { RPC_METADATA } from '../../context-keys.js';
import { redactUrl } from '../../spans/redaction.js';
import { addressOf, pathOf } from '../address.js';
import { type Beginning, Exchange } from '../exchange.js';
import { finishExpress } from '../frameworks/express.js';
import type { Handling, RpcMetadata } from '../handling.js';
import { guarded } from '../patch.js';
import { hasClientLeft } from './connections.js';
import type { Origin } from './forwarded.js';

const RESOLVED = Promise.resolve();
const CUT_SHORT = 'The server closed the connection before the response was complete';

function beginningOf(request: IncomingMessage, ownScheme: string, origin: Origin): Beginning {
  const { headers, socket } = request;
  const { scheme = ownScheme, host = headers.host } = origin;
  const server = host ? addressOf(host, scheme) : undefined;
  const peer = socket?.remoteAddress;
  return {
    kind: SpanKind.SERVER,
    method: request.method ?? '',
    labels: { 'url.scheme': scheme, 'network.protocol.version': request.httpVersion },
    details: {
      'url.path': redactUrl(pathOf(request)),
      'server.address': server?.address,
      'server.port': server?.port,
      'client.address': origin.client ?? peer,
      'network.peer.address': peer,
      'network.peer.port': socket?.remotePort,
      'user_agent.original': headers['user-agent'],
    },
    parent: propagation.extract(ROOT_CONTEXT, headers),
  };
}

const endRequest = guarded((served: ServedRequest): void => served.end());

/**
 * All the state of a request that a server handles. The one object is also the request's context
 * and its RPC metadata, which spares each request two copies of a Map and a dozen closures.
 */
export class ServedRequest extends Exchange implements Context, Handling, RpcMetadata {
  readonly type = 'http';
  readonly isOurs = true;
  /** The route according to another library's instrumentation. */
  route: string | undefined;
  routing: unknown;
  readonly headers: IncomingHttpHeaders;
  readonly #caller: Context;
  /** Dropped when the response closes, since a timer or a pooled connection may keep the context. */
  #open: { request: IncomingMessage; response: ServerResponse; socket: Socket } | undefined;
  #declaredRoute: string | undefined;
  #cause: { error: unknown } | undefined;
  #isComplete = false;

  constructor(
    tracer: Tracer,
    request: IncomingMessage,
    response: ServerResponse,
    scheme: string,
    origin: Origin,
  ) {
    const beginning = beginningOf(request, scheme, origin);
    super(tracer, beginning);
    this.#caller = beginning.parent;
    this.#open = { request, response, socket: request.socket };
    this.headers = request.headers;
  }

  get context(): Context {
    return this;
  }

  getValue(key: symbol): unknown {
    if (key === SPAN_KEY) return this.span;
    return key === RPC_METADATA ? this : this.#caller.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.#asPlainContext().setValue(key, value);
  }

  deleteValue(key: symbol): Context {
    return this.#asPlainContext().deleteValue(key);
  }

  setRoute(route: string): void {
    this.#declaredRoute = route;
  }

  setCause(error: unknown): void {
    if (this.#open) this.#cause = { error };
  }

  onEvent(emitter: EventEmitter, event: unknown): void {
    const open = this.#open;
    if (emitter !== open?.response) return;
    // Node also emits 'finish' when the last write has failed.
    if (event === 'finish') this.#isComplete = !open.socket?.errored;
    if (event !== 'close') return;
    // It ends after the pending promise jobs, and so after the span of a handler that has responded.
    void RESOLVED.then(() => process.nextTick(endRequest, this));
    this.#open = undefined;
    finishExpress(open.request, this);
    this.routing = undefined;
    // The listeners may end the response of a client that has left, so the verdict comes first.
    this.#judge(open.response, open.socket);
    this.#cause = undefined;
  }

  override end(): void {
    const { name, attributes } = this.span as { name?: string; attributes?: Attributes };
    const route = attributes?.['http.route'] ?? this.#declaredRoute ?? this.route;
    if (route) this.label('http.route', String(route));
    // The span is renamed only if the application has not named it.
    if (route && name === this.name) this.span.updateName(`${name} ${route}`);
    super.end();
  }

  #judge(response: ServerResponse, socket: Socket): void {
    const { headersSent, statusCode } = response;
    const hasFailed = headersSent && this.recordStatus(statusCode);
    const cause = this.#cause;
    if (hasFailed && cause) this.failWith(cause.error, String(statusCode));
    if (this.#isComplete) return;
    if (hasClientLeft(socket, response)) this.cancel();
    else if (!hasFailed) {
      const error = response.errored ?? cause?.error ?? socket.errored;
      if (error) this.failWith(error);
      else this.fail('_OTHER', CUT_SHORT);
    }
  }

  #asPlainContext(): Context {
    return trace.setSpan(this.#caller, this.span).setValue(RPC_METADATA, this);
  }
}
