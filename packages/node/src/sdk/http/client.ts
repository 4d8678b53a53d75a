import { type Attributes, context, propagation, SpanKind, trace } from '@opentelemetry/api';
import { SUPPRESSED } from '../context-keys.js';
import { sanitiseUrl } from '../spans/redaction.js';
import { addressOf, Exchange } from './exchange.js';

/** What tracing needs of an outgoing request, whichever client makes it. */
export interface Outgoing {
  method: string;
  scheme: string;
  host: string;
  /** A path, or a whole URL if the request is to a proxy. */
  target: string;
  /** Adds a header, unless the application has already set it. */
  addHeader(name: string, value: string): void;
}

/** Starts the request's span, and adds the headers that propagate the trace. */
export function startClientExchange(request: Outgoing): Exchange | undefined {
  const { method, scheme, host, target } = request;
  const parent = context.active();
  if (parent.getValue(SUPPRESSED)) return undefined;
  const { address, port } = addressOf(host, scheme);
  const url = sanitiseUrl(target.startsWith('/') ? `${scheme}://${host}${target}` : target);
  const labels: Attributes = { 'server.address': address, 'server.port': port };
  const exchange = new Exchange(SpanKind.CLIENT, method, labels, { 'url.full': url }, parent);
  propagation.inject(trace.setSpan(parent, exchange.span), request, {
    set: (carrier, name, value) => carrier.addHeader(name, value),
  });
  return exchange;
}
