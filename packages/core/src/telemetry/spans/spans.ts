// Starting and ending spans. Both run the application's sampler and processors, which may throw.

import {
  type Attributes,
  type Context,
  INVALID_SPAN_CONTEXT,
  isSpanContextValid,
  ROOT_CONTEXT,
  type Span,
  type SpanOptions,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import type { CallRecord } from '../call-record.js';
import { attributesOf } from '../context/attribute-scope.js';
import { CallContext } from '../context/call-context.js';
import { type ScopedSpan, scopeForSpan, scopeIn } from '../context/find-scope.js';
import { ATTRIBUTE_SCOPE } from '../context/keys.js';
import { faultIn, safely, warnOnce } from '../faults.js';
import { activeContext, currentTracer } from '../registry.js';
import { addMissing } from './attributes.js';
import { toLinks } from './links.js';

export const NO_SPAN: Span = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

/** Starts the call's span, if it is to have one, and notes in the record where the call runs. */
export function startCallSpan(record: CallRecord): void {
  const { plan } = record;
  const parent = activeContext();
  const options = record.switches?.mute ? undefined : plan.spanOptions;
  const tracer = options && currentTracer();
  if (tracer && (!plan.requireParent || hasValidSpan(parent))) {
    const isLinked = options.root || plan.links.length > 0;
    const linked = isLinked ? withLinks(options, record, parent) : options;
    const context = startSpan(tracer, plan.name, linked, parent);
    if (context) {
      record.tracer = tracer;
      record.span = context.span;
      record.scope = context.scope;
      record.context = context;
      return;
    }
  }
  if (parent === ROOT_CONTEXT) return;
  record.scope = scopeIn(parent);
  // A generator or a stream may be read elsewhere, and its work is to keep the attributes.
  if (attributesOf(record.scope)) record.context = parent;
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
