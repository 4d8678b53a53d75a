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

/** The scope once other code has made `span` active in the place of `replaced`. */
export function scopeOnActivating(
  span: ScopedSpan | undefined,
  replaced: Span | undefined,
  outer: AttributeScope | undefined,
): AttributeScope | undefined {
  if (!span || span[ATTRIBUTE_SCOPE] || !isOtherWork(span, replaced)) return outer;
  return scopeKeptFor(ancestryOf(span), outer);
}

/** The scope of a span that has none itself: another SDK's, or one that stands for a remote parent. */
function scopeOfForeign(span: Span, context: Context): AttributeScope | undefined {
  const request = context.getValue(RPC_METADATA) as { span?: ScopedSpan } | undefined;
  // A remote parent alone is nothing of this process.
  if (!request && span.spanContext().isRemote) return undefined;
  const outer = request && (request.span?.[ATTRIBUTE_SCOPE] ?? scopeKeptFor([request]));
  return scopeOnActivating(span, request?.span, outer);
}

/** A span of another trace, or of another process, stands for a request or a job of its own. */
function isOtherWork(span: Span, outer: Span | undefined): boolean {
  const [ids, outerIds] = [span.spanContext(), outer?.spanContext()];
  if (span === outer || ids === outerIds) return false;
  return (ids.isRemote || ids.traceId !== outerIds?.traceId) && isSpanContextValid(ids);
}

/** The span, its ids, which are all that its children know of it, and its parent's. No SDK shows more. */
function ancestryOf(span: Span & { parentSpanContext?: SpanContext }): object[] {
  const local = [span.spanContext(), span.parentSpanContext].filter((ids) => ids && !ids.isRemote);
  return [span, ...(local as SpanContext[])];
}

const keptScopes = processWide('foreign-scopes', () => new WeakMap<object, AttributeScope>());

/** Returns the scope of the first holder that has one, or else a new one, and keeps it for the others. */
function scopeKeptFor(holders: readonly object[], outer?: AttributeScope): AttributeScope {
  let scope: AttributeScope | undefined;
  for (const holder of holders) scope ??= keptScopes.get(holder);
  scope ??= newScope(outer);
  for (const holder of holders) if (!keptScopes.has(holder)) keptScopes.set(holder, scope);
  return scope;
}
