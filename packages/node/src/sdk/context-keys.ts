// The SDK's own context keys. Each is a global symbol, so all copies of the SDK share it.
import { context, createContextKey } from '@opentelemetry/api';

/** No span is made where this is set, as it is while an exporter sends. */
export const SUPPRESSED = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** Holds the object in which a framework's instrumentation records the route of a request. */
export const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

export function isSuppressed(): boolean {
  return Boolean(context.active().getValue(SUPPRESSED));
}
