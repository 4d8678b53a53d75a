// The headers that a served request arrived with, to tell which of them a gateway passes on.
import type { Context } from '@opentelemetry/api';
import { type RpcMetadata, servedIn } from '../rpc-metadata.js';
import { headerIn } from './header-list.js';

const HEADERS = Symbol('callwrap headers');

type WithHeaders = RpcMetadata & { [HEADERS]?: readonly string[] };

export function rememberHeaders(metadata: WithHeaders, rawHeaders: readonly string[]): void {
  metadata[HEADERS] = rawHeaders;
}

/** Whether the request that is being served in this context arrived with this header. */
export function isPassedOn(given: Context, name: string, value: unknown): boolean {
  const served = (servedIn(given) as WithHeaders | undefined)?.[HEADERS];
  return served !== undefined && headerIn(served, name) === String(value);
}
