// The keys under which an OpenTelemetry context holds what callwrap reads.
import { createContextKey, ROOT_CONTEXT, trace } from '@opentelemetry/api';

/** The API does not export its context key for the active span, but passes it to `getValue`. */
function findSpanKey(): symbol | undefined {
  let found: symbol | undefined;
  trace.getSpan({
    ...ROOT_CONTEXT,
    getValue: (key: symbol): undefined => {
      found = key;
    },
  });
  return found;
}

export const SPAN_KEY: symbol | undefined = findSpanKey();

/** The SDK's key for the object in which HTTP instrumentations keep a served request's span and route. */
export const RPC_METADATA: symbol = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

/** Holds an `AttributeScope`, in a context and also on the spans of `startTelemetry`. */
export const ATTRIBUTE_SCOPE: unique symbol = Symbol.for('callwrap attribute scope');
