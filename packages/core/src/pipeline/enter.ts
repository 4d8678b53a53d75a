import {
  context,
  isSpanContextValid,
  type SpanOptions,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import { currentTracer } from '../telemetry/providers.js';
import { contextWith } from '../telemetry/span-context.js';
import { startSpan } from '../telemetry/spans.js';
import type { CallRecord } from './call-record.js';

/** Every call begins here. */
export function enter(record: CallRecord, args: unknown[]): unknown {
  const { spanOptions, stage } = record.plan;
  const tracer = spanOptions && currentTracer();
  return tracer ? enterSpan(record, args, tracer, spanOptions) : stage.run(record, args);
}

function enterSpan(
  record: CallRecord,
  args: unknown[],
  tracer: Tracer,
  options: SpanOptions,
): unknown {
  const { plan } = record;
  const { stage } = plan;
  const parent = context.active();
  if (plan.requireParent) {
    const ids = trace.getSpanContext(parent);
    if (!ids || !isSpanContextValid(ids)) return stage.run(record, args);
  }
  const span = startSpan(tracer, plan.name, options, parent);
  if (!span) return stage.run(record, args);
  record.tracer = tracer;
  record.span = span;
  record.context = contextWith(parent, span);
  return context.with(record.context, () => stage.run(record, args));
}
