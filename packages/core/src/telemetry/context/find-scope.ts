// Which attribute scope a context is in. The scope travels in the OpenTelemetry context, so it goes
// wherever an instrumentation carries the trace, as through a pool of connections.
import {
  type Context,
  isSpanContextValid,
  ROOT_CONTEXT,
  type Span,
  type SpanContext,
  trace,
} from '@opentelemetry/api';
import { processWide } from '../../contract/settings.js';
import { type AttributeScope, isWithin, newScope } from './attribute-scope.js';
import { ATTRIBUTE_SCOPE, RPC_METADATA } from './keys.js';

/** A span of `startTelemetry` knows its scope, since another library may be the one to activate it. */
export type ScopedSpan = Span & { readonly [ATTRIBUTE_SCOPE]?: AttributeScope };

export function scopeIn(context: Context): AttributeScope | undefined {
  if (context === ROOT_CONTEXT) return undefined;
  const entered = context.getValue(ATTRIBUTE_SCOPE) as AttributeScope | undefined;
  const span: ScopedSpan | undefined = trace.getSpan(context);
  const ofSpan = span?.[ATTRIBUTE_SCOPE];
  // Code that restores another request's span, as a batcher does, works for that request.
  if (ofSpan) return entered && isWithin(entered, ofSpan) ? entered : ofSpan;
  return entered ?? (span && scopeOfForeign(span, context));
}

/** The scope for a span that starts in `parent`. A job does not share the one in which its worker began. */
export function scopeForSpan(parent: Context, isJob: boolean | undefined): AttributeScope {
  const outer = scopeIn(parent);
  return outer && !isJob ? outer : newScope(outer);
}

const foreignScopes = processWide('foreign-scopes', () => new WeakMap<object, AttributeScope>());

/**
 * The scope once other code has made `span` active in the place of `replaced`. A span of another trace,
 * or of another process, stands for a request or a job.
 */
export function scopeOnActivating(
  span: ScopedSpan | undefined,
  replaced: Span | undefined,
  outer: AttributeScope | undefined,
): AttributeScope | undefined {
  const ids = span?.[ATTRIBUTE_SCOPE] ? undefined : span?.spanContext();
  const isSameWork = !ids?.isRemote && ids?.traceId === replaced?.spanContext().traceId;
  if (!span || !ids || isSameWork || !isSpanContextValid(ids)) return outer;
  if (!foreignScopes.has(span)) foreignScopes.set(span, newScope(outer));
  return foreignScopes.get(span);
}

/**
 * Another SDK's span has no scope, so the scope is kept for its HTTP request. Outside a request it is
 * kept for the span and for its parent, which is as far up as that SDK lets anyone see.
 */
function scopeOfForeign(span: Span, context: Context): AttributeScope | undefined {
  const request = context.getValue(RPC_METADATA) as { span?: ScopedSpan } | undefined;
  if (request?.span?.[ATTRIBUTE_SCOPE]) return request.span[ATTRIBUTE_SCOPE];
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
