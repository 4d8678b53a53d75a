import type { Socket } from 'node:net';
import { currentScope, judgeRequest } from '@callwrap/core/internal';
import { type Context, context, propagation, SpanKind, trace } from '@opentelemetry/api';
import { sanitiseUrl } from '../../spans/redaction.js';
import { addressOf } from '../address.js';
import { Exchange } from '../exchange.js';
import { headerIn, indexOfHeader } from '../header-list.js';
import { isPassedOn } from '../served-headers.js';

/** What tracing needs of an outgoing request, whichever client makes it. */
interface Outgoing {
  method: string;
  scheme: string;
  host: string;
  /** A path, or a whole URL if the request is to a proxy. */
  target: string;
}

/** These headers carry data and not the parent, so what a gateway passes on is right as it is. */
const DATA_HEADERS = ['baggage', 'tracestate'];
/** These list the headers that a signature covers, as in AWS's `SignedHeaders`. */
const SIGNATURE_HEADERS = ['authorization', 'signature', 'signature-input'];

/** Returns a header's value, given its name in lower case. */
type ReadHeader = (name: string) => unknown;

function isSigned(name: string, read: ReadHeader): boolean {
  return SIGNATURE_HEADERS.some((header) =>
    String(read(header))
      .split(/[\s=;,"()]/)
      .includes(name),
  );
}

/** An outgoing request. */
export class ClientExchange extends Exchange {
  /** The context in which the request was made. */
  readonly context: Context;
  /** The headers that propagate the trace. */
  readonly #headers: Record<string, string> = {};
  #isRedirect = false;
  readonly #scope = currentScope();

  constructor({ method, scheme, host, target }: Outgoing) {
    const parent = context.active();
    const { address, port } = addressOf(host, scheme);
    const url = sanitiseUrl(target.startsWith('/') ? `${scheme}://${host}${target}` : target);
    const labels = { 'server.address': address, 'server.port': port };
    super({ kind: SpanKind.CLIENT, method, labels, details: { 'url.full': url }, parent });
    this.context = parent;
    propagation.inject(trace.setSpan(parent, this.span), this.#headers);
  }

  /**
   * Returns the propagation headers to set. A header of the application's own stays. One that it only
   * passes on from the request that it is serving would give the next service a wrong parent.
   */
  headersToSet(read: ReadHeader): [name: string, value: string][] {
    return Object.entries(this.#headers).filter(([given]) => {
      const name = given.toLowerCase();
      const current = read(name);
      if (current === undefined) return true;
      return (
        isPassedOn(this.context, name, current) &&
        !DATA_HEADERS.includes(name) &&
        !isSigned(name, read)
      );
    });
  }

  /** Sets our headers in a list of alternating names and values. `append` adds one to that list. */
  setHeadersIn(list: unknown[], append: (name: string, value: string) => void): void {
    for (const [name, value] of this.headersToSet((each) => headerIn(list, each))) {
      const at = indexOfHeader(list, name.toLowerCase());
      append(name, value);
      if (at >= 0) list.splice(at, 2);
    }
  }

  override recordStatus(status: number): boolean {
    this.#isRedirect = status >= 300 && status < 400;
    return super.recordStatus(status);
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
      if (status === 'error') this.failWith(error);
      // A client that follows a redirect drops its body.
      else if (status === 'cancelled' && !this.#isRedirect) this.cancel();
    } finally {
      this.end();
    }
  }
}
