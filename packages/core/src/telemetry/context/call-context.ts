import type { Context, Span } from '@opentelemetry/api';
import type { AttributeScope } from './attribute-scope.js';
import { scopeOnActivating } from './find-scope.js';
import { ATTRIBUTE_SCOPE, RPC_METADATA, SPAN_KEY } from './keys.js';

/**
 * A context plus a span and an attribute scope. `trace.setSpan` copies a Map and makes three closures
 * for each span; this is one small object. It never chains, so a long line of calls keeps no earlier
 * span alive.
 */
export class CallContext implements Context {
  readonly base: Context;

  constructor(
    parent: Context,
    readonly span: Span | undefined,
    readonly scope: AttributeScope | undefined,
  ) {
    this.base = parent instanceof CallContext ? parent.base : parent;
  }

  getValue(key: symbol): unknown {
    if (key === SPAN_KEY) return this.span;
    return key === ATTRIBUTE_SCOPE ? this.scope : this.base.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    if (key === SPAN_KEY) {
      const span = value as Span | undefined;
      return new CallContext(this.base, span, scopeOnActivating(span, this.span, this.scope));
    }
    // Sentry 10 begins each request in the context, and the trace, in which the server was started.
    const scope = key === RPC_METADATA ? undefined : this.scope;
    return new CallContext(this.base.setValue(key, value), this.span, scope);
  }

  deleteValue(key: symbol): Context {
    return key === SPAN_KEY
      ? new CallContext(this.base, undefined, this.scope)
      : new CallContext(this.base.deleteValue(key), this.span, this.scope);
  }
}
