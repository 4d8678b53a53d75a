// Starting and ending spans. Both run the application's sampler and processors, which may throw.

import {
  type Attributes,
  type Context,
  INVALID_SPAN_CONTEXT,
  isSpanContextValid,
  type Span,
  type SpanOptions,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import type { CallRecord } from '../call-record.js';
import { attributesOf, bindingsOf } from '../context/attribute-scope.js';
import { CallContext } from '../context/call-context.js';
import { type ScopedSpan, scopeForSpan, scopeIn } from '../context/find-scope.js';
import { ATTRIBUTE_SCOPE } from '../context/keys.js';
import { faultIn, safely, warnOnce } from '../faults.js';
import { activeContext, currentTracer, type Registry } from '../registry.js';
import { addMissing } from './attributes.js';
import { toLinks } from './links.js';

export const NO_SPAN: Span = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

/**
 * Starts the call's span, if it is to have one, and notes in the record where the call runs. Returns
 * the context to enter, if that is a new one.
 */
export function startCallSpan(record: CallRecord, registry: Registry): Context | undefined {
  const { plan } = record;
  const { spanOptions: options } = plan;
  const parent = activeContext(registry);
  const isMuted = record.switches?.mute;
  const tracer = options && !isMuted && currentTracer(registry);
  let context: CallContext | undefined;
  if (tracer && (!plan.requireParent || hasValidSpan(parent))) {
    const isLinked = options.root || plan.links.length > 0;
    context = startSpan(
      tracer,
      plan.name,
      isLinked ? withLinks(options, record, parent) : options,
      parent,
    );
    record.tracer = context && tracer;
    record.span = context?.span;
  }
  // A job keeps a scope of its own without its span, or `mute` would mix up its tenants.
  if (!context && (isMuted || options?.root)) {
    context = new CallContext(parent, trace.getSpan(parent), scopeForSpan(parent, options?.root));
  }
  record.scope = context ? context.scope : scopeIn(parent);
  // A generator or a stream may be read elsewhere, and its work is to keep the attributes.
  record.context = context ?? ((attributesOf(record.scope) ?? bindingsOf(record.scope)) && parent);
  return context;
}

function hasValidSpan(context: Context): boolean {
  return isSpanContextValid((trace.getSpan(context) ?? NO_SPAN).spanContext());
}

function withLinks(options: SpanOptions, record: CallRecord, parent: Context): SpanOptions {
  const { plan, self, args } = record;
  const onFault = faultIn(plan, 'an observer', 'links');
  const given = plan.links.flatMap(
    (select) => safely(() => toLinks(select.apply(self, args), plan.secrets), onFault) ?? [],
  );
  const left = options.root ? toLinks(trace.getSpanContext(parent), plan.secrets) : [];
  return { ...options, links: [...left, ...given] };
}

/** Returns the context in which the new span is active. */
export function startSpan(
  tracer: Tracer,
  name: string,
  options: SpanOptions,
  parent: Context,
): CallContext | undefined {
  try {
    const span: ScopedSpan = tracer.startSpan(name, options, parent);
    const scope = span[ATTRIBUTE_SCOPE] ?? scopeForSpan(parent, options.root);
    return new CallContext(parent, span, scope);
  } catch (error) {
    warnOnce(tracer, 'A span processor or sampler', error);
    return undefined;
  }
}

export function endSpan(
  tracer: Tracer,
  span: Span,
  scoped: Attributes | undefined,
  time?: number,
): void {
  try {
    if (scoped) addMissing(span, scoped);
    span.end(time);
  } catch (error) {
    warnOnce(tracer, 'A span processor or sampler', error);
  }
}
