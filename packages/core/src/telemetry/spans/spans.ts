// Starting and ending spans. Both run the application's sampler and processors, which may throw.

import {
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
import { faultIn, safely, warnOnce } from '../faults.js';
import { activeContext, currentTracer } from '../registry.js';
import { toLinks } from './links.js';

export const NO_SPAN: Span = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

/** Starts the call's span, if it is to have one, and puts it and its context in the record. */
export function startCallSpan(record: CallRecord): void {
  const { plan } = record;
  const tracer = plan.spanOptions && currentTracer();
  if (!tracer) return;
  const parent = activeContext();
  if (plan.requireParent && !isSpanContextValid((trace.getSpan(parent) ?? NO_SPAN).spanContext()))
    return;
  const isLinked = plan.spanOptions.root || plan.links.length > 0;
  const options = isLinked ? withLinks(plan.spanOptions, record, parent) : plan.spanOptions;
  const span = startSpan(tracer, plan.name, options, parent);
  if (!span) return;
  record.tracer = tracer;
  record.span = span;
  record.context = contextWith(parent, span);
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

export function startSpan(
  tracer: Tracer,
  name: string,
  options: SpanOptions | undefined,
  parent: Context,
): Span | undefined {
  try {
    return tracer.startSpan(name, options, parent);
  } catch (error) {
    warnOnce(tracer, 'A span processor or sampler', error);
    return undefined;
  }
}

export function endSpan(tracer: Tracer, span: Span, time?: number): void {
  try {
    span.end(time);
  } catch (error) {
    warnOnce(tracer, 'A span processor or sampler', error);
  }
}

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

/**
 * A context plus a span. `trace.setSpan` copies a Map and makes three closures for each span; this
 * is one small object. It never chains, so a long line of calls keeps no earlier span alive.
 */
class ContextWithSpan implements Context {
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
  return new ContextWithSpan(parent instanceof ContextWithSpan ? parent.base : parent, span);
}
