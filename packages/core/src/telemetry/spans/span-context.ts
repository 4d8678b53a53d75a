import { type Context, ROOT_CONTEXT, type Span, trace } from '@opentelemetry/api';

/** The API keeps its key for the active span private, but shows it to the context that it asks. */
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

const SPAN_KEY = findSpanKey();

/**
 * A context plus a span. `trace.setSpan` copies a Map and makes three closures for each span; this
 * is one small object. It never chains, so a long line of calls keeps no earlier span alive.
 */
class SpanContext implements Context {
  constructor(
    readonly base: Context,
    readonly span: Span,
  ) {}

  getValue(key: symbol): unknown {
    return key === SPAN_KEY ? this.span : this.base.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return trace.setSpan(this.base, this.span).setValue(key, value);
  }

  deleteValue(key: symbol): Context {
    return trace.setSpan(this.base, this.span).deleteValue(key);
  }
}

export function contextWith(parent: Context, span: Span): Context {
  return new SpanContext(parent instanceof SpanContext ? parent.base : parent, span);
}
