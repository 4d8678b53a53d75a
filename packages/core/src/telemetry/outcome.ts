// Reports how a call ended: in its one outcome line, and on its span.
import { Capture } from '../capture/capture.js';
import { rememberSecrets } from '../capture/error-secrets.js';
import { isCallwrapError } from '../contract/errors.js';
import type { Level, Outcome } from '../contract/types.js';
import type { CallRecord } from './call-record.js';
import { captureResult, debugFields } from './debug-values.js';
import { markFailure } from './failure-marks.js';
import type { Line } from './logs/bindings.js';
import { passesFloodGate } from './logs/flood-gate.js';
import { addTraceIds, isLevelEnabled } from './logs/logger.js';
import { activeSpan } from './registry.js';
import { markFailed, recordException } from './spans/exceptions.js';
import { captureFailure } from './stack-gate.js';

/** Rounds to whole microseconds. More digits are noise, and cost time to print. */
export function roundMs(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

/** Whether the call's own lines at this level are written. */
export function logs(record: CallRecord, level: Level): boolean {
  return record.switches?.debug || isLevelEnabled(level);
}

export function writeLine(record: CallRecord, level: Level, line: Line, message: string): void {
  if (record.waitMs > 0) line.wait_ms = roundMs(record.waitMs);
  addTraceIds(line, record.span ?? activeSpan());
  const { attributes, scope } = record;
  const isForced = record.switches?.debug;
  const fields = isForced ? debugFields(record) : record.fields;
  record.plan.log.write(level, line, message, { fields, attributes, scope, isForced });
}

export function reportOutcome(record: CallRecord, outcome: Outcome): void {
  const { plan, level = 'debug' } = record;
  const { status, deferred } = outcome;
  if (status !== 'return') rememberSecrets(outcome.value, plan.secrets);
  if (status === 'error') return void reportFailure(record, outcome);
  const mark = deferred ? 'callwrap.deferred' : status === 'cancelled' && 'callwrap.cancelled';
  if (mark && record.span?.isRecording()) record.span.setAttribute(mark, true);
  if (!logs(record, level)) return;
  if (status === 'return' && !deferred) captureResult(record, outcome.value);

  const line: Line = { event: status, duration_ms: roundMs(outcome.durationMs) };
  if (deferred) line.deferred = true;
  if (status === 'return') writeLine(record, level, line, plan.returnedMessage);
  else if (status === 'cancelled') writeLine(record, level, line, `${plan.name} was cancelled`);
  else {
    const err = captureFailure(outcome.value, plan.name, plan.secrets, false);
    Object.assign(line, { event: 'error', expected: true, err });
    writeLine(record, level, line, `${plan.name} threw an expected error`);
  }
}

function reportFailure(record: CallRecord, outcome: Outcome): void {
  const { name, log, secrets } = record.plan;
  const span = record.span?.isRecording() ? record.span : undefined;
  const error = outcome.value;
  const mark = markFailure(error, record, name);
  const level = mark.logged ? 'debug' : 'error';
  const isRefusal = isCallwrapError(error);
  const writes = logs(record, level) && (!isRefusal || passesFloodGate(log, 'error', level));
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
