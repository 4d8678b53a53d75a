import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { RPC_METADATA, SPAN_KEY } from '@callwrap/core/internal';
import {
  type Attributes,
  type Context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  trace,
} from '@opentelemetry/api';
import type { RpcMetadata } from '../../rpc-metadata.js';
import { redactUrl } from '../../spans/redaction.js';
import { addressOf, pathOf } from '../address.js';
import type { Watcher } from '../emitters.js';
import { Exchange, type RequestStart } from '../exchange.js';
import { FrameworkReport } from '../framework-report.js';
import { closeExpressRequest } from '../frameworks/express.js';
import { guarded } from '../patch.js';
import { hasClientLeft, type OpenRequest } from './connections.js';
import type { Origin } from './forwarded.js';

const RESOLVED = Promise.resolve();
const CUT_SHORT = 'The server closed the connection before the response was complete';

function startOf(request: IncomingMessage, ownScheme: string, origin: Origin): RequestStart {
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
export class ServedRequest extends Exchange implements Context, Watcher, RpcMetadata {
  readonly type = 'http';
  readonly isOurs = true;
  route: string | undefined;
  readonly report: FrameworkReport;
  readonly #caller: Context;
  /** Dropped when the response closes, since a timer or a pooled connection may keep the context. */
  #open: OpenRequest | undefined;
  /** Whether the headers had been sent when the connection was lost. Later ones reach nobody. */
  #wasAnswered: boolean | undefined;
  #hasClientStalled = false;
  #isComplete = false;

  constructor(request: IncomingMessage, response: ServerResponse, scheme: string, origin: Origin) {
    const start = startOf(request, scheme, origin);
    super(start);
    this.#caller = start.parent;
    this.#open = { request, response, socket: request.socket };
    this.report = new FrameworkReport(request.rawHeaders, this);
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

  onEvent(emitter: EventEmitter, event: unknown): void {
    const open = this.#open;
    if (!open) return;
    if (emitter === open.request) {
      if (event === 'aborted' && open.socket.destroyed)
        this.#wasAnswered = open.response.headersSent;
      // A request emits this only while its body is incomplete. The server may have stopped reading.
      if (event === 'timeout') {
        this.#hasClientStalled = open.request.readableLength < open.request.readableHighWaterMark;
      }
      return;
    }
    // Node also emits 'finish' when the last write has failed.
    if (event === 'finish') this.#isComplete = !open.socket?.errored;
    if (event !== 'close') return;
    // It ends after the pending promise jobs, and so after the span of a handler that has responded.
    void RESOLVED.then(() => process.nextTick(endRequest, this));
    this.#open = undefined;
    closeExpressRequest(open.request, this.report);
    // The listeners may end the response of a client that has left, so the verdict comes first.
    this.#judge(open);
    this.report.forgetErrors();
  }

  override end(): void {
    const { name, attributes } = this.span as { name?: string; attributes?: Attributes };
    const route = attributes?.['http.route'] ?? this.report.route;
    if (route) this.label('http.route', String(route));
    // The span is renamed only if the application has not named it.
    if (route && name === this.name) this.span.updateName(`${name} ${route}`);
    super.end();
  }

  #judge(open: OpenRequest): void {
    const { request, response, socket } = open;
    const { statusCode } = response;
    const wasAnswered = this.#isComplete || (this.#wasAnswered ?? response.headersSent);
    const hasFailed = wasAnswered && this.recordStatus(statusCode);
    if (hasFailed) this.fail(String(statusCode), this.report.recordErrors(this.span, this.name));
    if (this.#isComplete) return;
    if (this.#hasClientStalled || hasClientLeft(open)) this.cancel();
    else if (!hasFailed) {
      const error = response.errored ?? this.report.errors.at(-1) ?? socket.errored;
      if (error) this.failWith(error);
      // The handler has taken the connection over, as for a WebSocket. Any request may offer h2c.
      else if (request.headers.upgrade && request.headers.upgrade !== 'h2c') this.cancel();
      else this.fail('_OTHER', CUT_SHORT);
    }
  }

  #asPlainContext(): Context {
    return trace.setSpan(this.#caller, this.span).setValue(RPC_METADATA, this);
  }
}
