import { context, createContextKey } from '@opentelemetry/api';

/** No span is made where this is set, as it is while an exporter sends. All copies of the SDK share the key. */
export const SUPPRESSED = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

export function isSuppressed(): boolean {
  return Boolean(context.active().getValue(SUPPRESSED));
}
