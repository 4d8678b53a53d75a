import { RPC_METADATA } from '@callwrap/core/internal';
import type { Context, Span } from '@opentelemetry/api';

/** The object in which OpenTelemetry's instrumentations expect a served request's span and route. */
export interface RpcMetadata {
  readonly type: 'http';
  readonly span: Span;
  route?: string;
  /** Set if callwrap made the span. */
  readonly isOurs?: true;
}

export function servedIn(given: Context): RpcMetadata | undefined {
  const metadata = given.getValue(RPC_METADATA) as RpcMetadata | undefined;
  return metadata?.type === 'http' ? metadata : undefined;
}
