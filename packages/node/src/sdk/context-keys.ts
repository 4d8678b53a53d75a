// The SDK's own context keys. Each is a global symbol, so all copies of the SDK share it.
import { createContextKey } from '@opentelemetry/api';

/** Exporters set this while they send, so that their own requests make no spans. */
export const SUPPRESSED = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** Holds the object in which a framework's instrumentation records the route of a request. */
export const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');
