// The SDK's own context keys. Each is a global symbol, so all copies of the SDK share it.
import { type Context, context, createContextKey, type Span } from '@opentelemetry/api';

/** No span is made where this is set, as it is while an exporter sends. */
export const SUPPRESSED = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** Holds the object in which a framework's instrumentation records the route of a request. */
export const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

export function isSuppressed(): boolean {
  return Boolean(context.active().getValue(SUPPRESSED));
}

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
