import { type Context, isSpanContextValid, type SpanOptions, trace } from '@opentelemetry/api';
import { faultIn, safely } from '../../telemetry/callbacks.js';
import { currentTracer } from '../../telemetry/providers.js';
import { activeContext } from '../../telemetry/registry.js';
import { toLinks } from '../../telemetry/spans/links.js';
import { contextWith } from '../../telemetry/spans/span-context.js';
import { startSpan } from '../../telemetry/spans/spans.js';
import type { CallRecord } from './call-record.js';

/** Gives the record its span and that span's context, if the call is to have one. */
export function startCallSpan(record: CallRecord): void {
  const { plan } = record;
  const tracer = plan.spanOptions && currentTracer();
  if (!tracer) return;
  const parent = activeContext();
  if (plan.requireParent && !hasSpan(parent)) return;
  const isLinked = plan.spanOptions.root || plan.links.length > 0;
  const options = isLinked ? withLinks(plan.spanOptions, record, parent) : plan.spanOptions;
  const span = startSpan(tracer, plan.name, options, parent);
  if (!span) return;
  record.tracer = tracer;
  record.span = span;
  record.context = contextWith(parent, span);
}

function hasSpan(parent: Context): boolean {
  const ids = trace.getSpanContext(parent);
  return ids !== undefined && isSpanContextValid(ids);
}

function withLinks(options: SpanOptions, record: CallRecord, parent: Context): SpanOptions {
  const { plan, self, args } = record;
  const given = plan.links.flatMap(
    (select) =>
      safely(
        () => toLinks(select.apply(self, args), plan.secrets),
        faultIn(plan, 'an observer', 'links'),
      ) ?? [],
  );
  const left = options.root ? toLinks(trace.getSpanContext(parent), plan.secrets) : [];
  return { ...options, links: [...left, ...given] };
}
