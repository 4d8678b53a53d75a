// Which attribute scope a context is in. The scope travels in the OpenTelemetry context, so it goes
// wherever an instrumentation carries the trace, as through a pool of connections.
import {
  type Context,
  isSpanContextValid,
  type Span,
  type SpanContext,
  trace,
} from '@opentelemetry/api';
import { processWide } from '../../contract/settings.js';
import { type AttributeScope, newScope } from './attribute-scope.js';
import { ATTRIBUTE_SCOPE, RPC_METADATA } from './keys.js';

/** A span of `startTelemetry` knows its scope, since another library may be the one to activate it. */
export type ScopedSpan = Span & { readonly [ATTRIBUTE_SCOPE]?: AttributeScope };

export function scopeIn(context: Context): AttributeScope | undefined {
  const entered = context.getValue(ATTRIBUTE_SCOPE) as AttributeScope | undefined;
  const span: ScopedSpan | undefined = trace.getSpan(context);
  const ofSpan = span?.[ATTRIBUTE_SCOPE];
  if (ofSpan) return entered && entered.depth >= ofSpan.depth ? entered : ofSpan;
  return entered ?? (span && scopeOfForeign(span, context));
}

/**
 * The scope for a span that starts in `parent`. The outermost span of a trace in this process begins
 * one of its own, so that jobs do not share the scope in which their worker was started.
 */
export function scopeForSpan(parent: Context, isRoot: boolean | undefined): AttributeScope {
  const outer = scopeIn(parent);
  if (!outer || isRoot) return newScope(outer);
  return !outer.isExplicit && trace.getSpanContext(parent)?.isRemote ? newScope(outer) : outer;
}

const foreignScopes = processWide('foreign-scopes', () => new WeakMap<object, AttributeScope>());

/**
 * Another SDK's span has no scope, so the scope is kept for its HTTP request. Outside a request it is
 * kept for the span and for its parent, which is as far up as that SDK lets anyone see.
 */
function scopeOfForeign(span: Span, context: Context): AttributeScope | undefined {
  const request = context.getValue(RPC_METADATA) as object | undefined;
  const holders = request ? [request] : localAncestry(span);
  let scope: AttributeScope | undefined;
  for (const holder of holders) scope ??= foreignScopes.get(holder);
  for (const holder of holders) {
    scope ??= newScope();
    if (!foreignScopes.has(holder)) foreignScopes.set(holder, scope);
  }
  return scope;
}

/** The span's ids are listed too, since they are all that its children know of it. */
function localAncestry(span: Span & { parentSpanContext?: SpanContext }): object[] {
  const [ids, parent] = [span.spanContext(), span.parentSpanContext];
  if (ids.isRemote || !isSpanContextValid(ids)) return [];
  return parent && !parent.isRemote ? [span, ids, parent] : [span, ids];
}
