// The end of a call: its one outcome line, and the end of its one span.
import type { Span } from '@opentelemetry/api';
import { Capture } from '../capture/capture.js';
import { isCallwrapError } from '../contract/errors.js';
import type { Level, Outcome } from '../contract/types.js';
import type { CallRecord } from './call-record.js';
import { markFailure } from './failure-marks.js';
import type { Line } from './logs/bindings.js';
import { passesFloodGate } from './logs/flood-gate.js';
import { addTraceIds, isLevelEnabled } from './logs/logger.js';
import { activeSpan } from './registry.js';
import { markFailed, recordException } from './spans/exceptions.js';
import { captureFailure } from './stack-gate.js';

/** Whole microseconds: more digits are noise, and cost time to print. */
export function roundMs(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

export function writeLine(record: CallRecord, level: Level, line: Line, message: string): void {
  if (record.waitMs > 0) line.wait_ms = roundMs(record.waitMs);
  addTraceIds(line, record.span ?? activeSpan());
  record.plan.log.write(level, line, message, record.fields);
}

export function reportOutcome(record: CallRecord, outcome: Outcome): void {
  if (outcome.status === 'return' && !outcome.deferred) reportReturn(record, outcome);
  else reportUnusual(record, outcome);
}

function reportReturn(record: CallRecord, { durationMs }: Outcome): void {
  const { plan, level = 'debug' } = record;
  if (!isLevelEnabled(level)) return;
  writeLine(
    record,
    level,
    { event: 'return', duration_ms: roundMs(durationMs) },
    plan.returnedMessage,
  );
}

function reportUnusual(record: CallRecord, outcome: Outcome): void {
  const { plan, level = 'debug' } = record;
  const span = record.span?.isRecording() ? record.span : undefined;
  if (outcome.status === 'error') {
    reportFailure(record, outcome, span);
    return;
  }
  if (outcome.deferred) span?.setAttribute('callwrap.deferred', true);
  if (outcome.status === 'cancelled') span?.setAttribute('callwrap.cancelled', true);
  if (!isLevelEnabled(level)) return;

  const duration_ms = roundMs(outcome.durationMs);
  if (outcome.status === 'return') {
    writeLine(
      record,
      level,
      { event: 'return', duration_ms, deferred: true },
      plan.returnedMessage,
    );
  } else if (outcome.status === 'cancelled') {
    writeLine(record, level, { event: 'cancelled', duration_ms }, `${plan.name} was cancelled`);
  } else {
    const err = captureFailure(outcome.value, plan.name, plan.secrets, false);
    const line = { event: 'error', duration_ms, expected: true, err };
    writeLine(record, level, line, `${plan.name} threw an expected error`);
  }
}

function reportFailure(record: CallRecord, outcome: Outcome, span: Span | undefined): void {
  const { name, log, secrets } = record.plan;
  const error = outcome.value;
  const mark = markFailure(error, record, name);
  const level = mark.logged ? 'debug' : 'error';
  const isRefusal = isCallwrapError(error);
  const writes = isLevelEnabled(level) && (!isRefusal || passesFloodGate(log, 'error', level));
  const wasLogged = mark.logged;
  mark.logged = true;
  if (!span && !writes) return;

  const isNew = (span && !mark.recorded) || (writes && !wasLogged);
  const err = isNew
    ? captureFailure(error, name, secrets, span !== undefined)
    : new Capture(secrets).headline(error);
  if (span) {
    markFailed(span, err.type, err.message);
    if (!mark.recorded) recordException(span, err);
    mark.recorded = true;
  }
  if (writes) {
    const line = { event: 'error', duration_ms: roundMs(outcome.durationMs), err };
    writeLine(record, level, line, `${name} failed`);
  }
}
