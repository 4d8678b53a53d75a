import type { IncomingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { currentScope, judgeRequest } from '@callwrap/core/internal';
import {
  type Context,
  context,
  propagation,
  SpanKind,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import { RPC_METADATA } from '../../context-keys.js';
import { sanitiseUrl } from '../../spans/redaction.js';
import { addressOf } from '../address.js';
import { Exchange } from '../exchange.js';

/** What tracing needs of an outgoing request, whichever client makes it. */
export interface Outgoing {
  method: string;
  scheme: string;
  host: string;
  /** A path, or a whole URL if the request is to a proxy. */
  target: string;
}

/** An outgoing request. */
export class ClientExchange extends Exchange {
  /** The context in which the request was made. */
  readonly context: Context;
  /** The headers that propagate the trace. */
  readonly headers: Record<string, string> = {};
  readonly #scope = currentScope();

  constructor(tracer: Tracer, { method, scheme, host, target }: Outgoing) {
    const parent = context.active();
    const { address, port } = addressOf(host, scheme);
    const url = sanitiseUrl(target.startsWith('/') ? `${scheme}://${host}${target}` : target);
    const labels = { 'server.address': address, 'server.port': port };
    super(tracer, { kind: SpanKind.CLIENT, method, labels, details: { 'url.full': url }, parent });
    this.context = parent;
    propagation.inject(trace.setSpan(parent, this.span), this.headers);
  }

  /**
   * Whether our header may take the place of `current`. The application's own value stays. One that
   * it only passes on from the request that it is serving would give the next service a wrong parent.
   */
  replaces(name: string, current: unknown): boolean {
    if (current === undefined) return true;
    const served = this.context.getValue(RPC_METADATA) as { headers?: IncomingHttpHeaders };
    return String(current) === served?.headers?.[name.toLowerCase()];
  }

  /**
   * Removes the header that ours replaces from a list of alternating names and values. Returns
   * whether ours is to be added.
   */
  makeRoomIn(list: unknown[], name: string): boolean {
    const lower = name.toLowerCase();
    const at = list.findIndex((each, i) => i % 2 === 0 && String(each).toLowerCase() === lower);
    if (at < 0) return true;
    return this.replaces(name, list[at + 1]) && list.splice(at, 2).length > 0;
  }

  recordConnection(socket: Socket | null | undefined, version: string | undefined): void {
    this.span.setAttributes({
      'network.peer.address': socket?.remoteAddress,
      'network.peer.port': socket?.remotePort,
      'network.protocol.version': version ?? undefined,
    });
  }

  /** Ends a request that did not complete. `wasAbandoned` says that the application ended it. */
  endEarly(error: unknown, wasAbandoned: boolean): void {
    if (this.hasEnded) return;
    try {
      const status = judgeRequest(error, this.#scope, wasAbandoned);
      if (status === 'cancelled') this.cancel();
      else if (status === 'error') this.failWith(error);
    } finally {
      this.end();
    }
  }
}
