// Reads what proxies say of the original request, in `Forwarded` (RFC 7239) or `X-Forwarded-*`.
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { addressOf } from '../address.js';

export interface Origin {
  client?: string;
  host?: string;
  scheme?: string;
}

/** Each proxy appends to these lists, so the first item is about the original client. */
const firstOf = (header: unknown): string | undefined =>
  typeof header === 'string' ? header.split(',', 1)[0]?.trim() || undefined : undefined;

function parametersOf(element: string | undefined): Map<string, string> {
  const pairs = (element?.split(';') ?? []).map((pair): [string, string] => {
    const [name = '', value = ''] = pair.split('=', 2);
    return [name.trim().toLowerCase(), value.trim().replace(/^"(.*)"$/, '$1')];
  });
  return new Map(pairs.filter(([, value]) => value));
}

/** The value may have a port, or be a placeholder such as `unknown`. */
function ipIn(node: string | undefined): string | undefined {
  if (!node || isIP(node)) return node;
  const { address } = addressOf(node, 'http');
  return isIP(address) ? address : undefined;
}

export function forwardedOrigin(headers: IncomingHttpHeaders): Origin {
  const forwarded = parametersOf(firstOf(headers.forwarded));
  const scheme = (forwarded.get('proto') ?? firstOf(headers['x-forwarded-proto']))?.toLowerCase();
  const host = forwarded.get('host') ?? firstOf(headers['x-forwarded-host']) ?? headers.host;
  const port = firstOf(headers['x-forwarded-port']) ?? '';
  return {
    client: ipIn(forwarded.get('for')) ?? ipIn(firstOf(headers['x-forwarded-for'])),
    host: host && /^\d{1,5}$/.test(port) ? `${host.replace(/:\d+$/, '')}:${port}` : host,
    // The scheme is a label of the metric, so a client must not be able to invent one.
    scheme: scheme === 'http' || scheme === 'https' ? scheme : undefined,
  };
}
