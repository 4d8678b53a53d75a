// Puts a call's arguments and result on its outcome line, for `debugValues`. Nobody has chosen what
// is safe to show of this function, so the names in its source count as keys too.
import { Capture } from '../capture/capture.js';
import { parametersOf } from '../capture/parameters.js';
import { REDACTED } from '../capture/secrets.js';
import type { CallRecord } from './call-record.js';
import { warnOnce } from './faults.js';

/** This runs before any decorator, so what `logged` selects takes its place. */
export function showArguments(record: CallRecord): void {
  const { plan, fn } = record;
  try {
    const { names, rest } = parametersOf(fn);
    const args = record.args.map((value, i) => {
      const name = i < names.length ? names[i] : rest;
      return name && value !== undefined && plan.secrets.hides(name, value) ? REDACTED : value;
    });
    record.fields = new Capture(plan.secrets).properties({ args });
  } catch (error) {
    warnOnce(plan, `debugValues on ${plan.name}`, error);
  }
}

export function showResult(record: CallRecord, value: unknown): void {
  const { plan, fields } = record;
  if (fields && Object.hasOwn(fields, 'result')) return;
  // The text that `getAccessToken` returns is a token.
  const isSecret = typeof value === 'string' && plan.secrets.hides(plan.name, value);
  record.fields = new Capture(plan.secrets).properties(
    { result: isSecret ? REDACTED : value },
    fields,
  );
}
