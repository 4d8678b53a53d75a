// The parts of the URL that a request is for.
import type { IncomingMessage } from 'node:http';

/** Splits the value of a Host header. */
export function addressOf(host: string, scheme: string): { address: string; port: number } {
  const [, inBrackets, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(host) ?? [];
  return {
    address: inBrackets ?? plain ?? host,
    port: Number(port ?? (scheme === 'https' ? 443 : 80)),
  };
}

/** The path of a served request, without its query. */
export function pathOf({ url = '' }: IncomingMessage): string {
  const end = url.search(/[?#]/);
  const target = end < 0 ? url : url.slice(0, end);
  // The target is a whole URL if the client takes this server for a proxy.
  return target.startsWith('/') ? target : target.replace(/^\w+:\/\/[^/]*/, '');
}
