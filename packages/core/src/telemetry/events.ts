// The one place where what policies report becomes spans, logs and metrics.
import { Capture } from '../capture/capture.js';
import { errorTypeOf } from '../contract/inspect.js';
import type { Fields, Level } from '../contract/types.js';
import type { CallRecord } from './call-record.js';
import type { Line } from './logs/bindings.js';
import { passesFloodGate } from './logs/flood-gate.js';
import { addTraceIds, isLevelEnabled } from './logs/logger.js';
import { DURATION_BUCKETS, instruments } from './metrics/instruments.js';
import { activeSpan } from './registry.js';
import { toAttributes } from './spans/attributes.js';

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

const NO_FIELDS: Fields = {};

export function reportEvent(
  record: CallRecord,
  policy: string,
  event: string,
  fields: Fields = NO_FIELDS,
  level: Level = 'info',
): void {
  const { name, log, secrets } = record.plan;
  eventCounter()?.add(1, {
    'code.function.name': name,
    'callwrap.policy': policy,
    'callwrap.event': event,
  });

  // A call with `span: false` tells its story on its caller's span.
  const span = record.span ?? activeSpan();
  const records = span?.isRecording();
  const writes = isLevelEnabled(level) && passesFloodGate(log, event, level);
  if (!records && !writes) return;
  const { err, ...rest } = fields;
  const hasError = 'err' in fields;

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
    log.write(
      level,
      addTraceIds(line, span),
      `${name}: ${event}`,
      new Capture(secrets).properties(rest),
    );
  }
}

export function reportWait(record: CallRecord, policy: string, ms: number): void {
  record.waitMs += ms;
  waitHistogram()?.record(ms / 1000, {
    'code.function.name': record.plan.name,
    'callwrap.policy': policy,
  });
}
