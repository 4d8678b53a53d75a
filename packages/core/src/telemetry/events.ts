// Turns the events and waits that policies report into spans, log lines and metrics.

import { performance } from 'node:perf_hooks';
import { Capture } from '../capture/capture.js';
import { currentClock } from '../contract/clock.js';
import { errorTypeOf } from '../contract/inspect.js';
import type { Fields, Level } from '../contract/types.js';
import type { CallRecord } from './call-record.js';
import type { Line } from './logs/bindings.js';
import { passesFloodGate } from './logs/flood-gate.js';
import { addTraceIds, isLevelEnabled } from './logs/logger.js';
import { DURATION_BUCKETS, Gauge, instruments } from './metrics/instruments.js';
import { activeContext, activeSpan, inContext } from './registry.js';
import { toAttributes } from './spans/attributes.js';
import { SpanBlock } from './spans/span-block.js';

const eventCounter = instruments((meter) =>
  meter.createCounter('callwrap.policy.events', {
    description: 'Retries, waits, refusals, cache hits and other policy events',
    unit: '{event}',
  }),
);

const waitHistogram = instruments((meter) =>
  meter.createHistogram('callwrap.policy.wait.duration', {
    description: 'Time for which a policy held a call back',
    unit: 's',
    advice: { explicitBucketBoundaries: [...DURATION_BUCKETS] },
  }),
);

export function reportEvent(
  record: CallRecord,
  policy: string,
  event: string,
  fields: Fields | undefined,
  level: Level = 'info',
): void {
  const { name, log, secrets } = record.plan;
  eventCounter()?.add(1, {
    'code.function.name': name,
    'callwrap.policy': policy,
    'callwrap.event': event,
  });

  // A call with `span: false` puts its events on its caller's span.
  const span = record.span ?? activeSpan();
  const records = span?.isRecording();
  const writes = isLevelEnabled(level) && passesFloodGate(log, event, level);
  if (!records && !writes) return;
  const { err, ...rest } = fields ?? {};
  const hasError = fields !== undefined && 'err' in fields;

  if (span && records) {
    const attributes = toAttributes(rest, secrets);
    attributes['callwrap.policy'] = policy;
    if (!record.span) attributes['code.function.name'] = name;
    if (hasError) attributes['error.type'] = errorTypeOf(err);
    span.addEvent(event, attributes);
  }
  if (writes) {
    const line: Line = { event, policy };
    // The stack is for the outcome line; here it would repeat with every attempt.
    if (hasError) line.err = new Capture(secrets).headline(err);
    const copy = new Capture(secrets).properties(rest);
    const { attributes, scope } = record;
    log.write(level, addTraceIds(line, span), `${name}: ${event}`, {
      fields: copy,
      attributes,
      scope,
    });
  }
}

export function reportWait(record: CallRecord, policy: string, ms: number): void {
  record.waitMs += ms;
  waitHistogram()?.record(ms / 1000, {
    'code.function.name': record.plan.name,
    'callwrap.policy': policy,
  });
}

const queued = new Gauge('callwrap.policy.queued', 'createObservableGauge', {
  description: 'Calls that wait in the queue of a limit',
  unit: '{call}',
});

/** A shorter wait would be a sliver in the trace. It is still in the metric and `callwrap.wait_ms`. */
const MIN_SPAN_MS = 1;

/** Counts a queued call in the gauge. The returned function ends the wait, and adds its span. */
export function showQueueWait(call: CallRecord, policy: string): () => number {
  const { name } = call.plan;
  const attributes = { 'callwrap.policy': policy };
  const series = queued.seriesOf(name, attributes);
  queued.register();
  const since = currentClock().now();
  const parent = call.span?.isRecording() ? activeContext() : undefined;
  const spanStart = parent && performance.now();
  series.value++;
  return () => {
    series.value--;
    const ms = currentClock().now() - since;
    if (parent && ms >= MIN_SPAN_MS) {
      inContext(parent, () => new SpanBlock(`${name} wait`, attributes, call, spanStart).end());
    }
    return ms;
  };
}
