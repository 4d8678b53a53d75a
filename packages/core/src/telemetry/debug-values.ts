// The arguments and the result in the lines of a call that a switch has turned on.
import { Capture } from '../capture/capture.js';
import { parametersOf } from '../capture/parameters.js';
import { REDACTED } from '../capture/secrets.js';
import type { Fields } from '../contract/types.js';
import type { CallRecord } from './call-record.js';

/** Copies the arguments before any decorator runs, and keeps a place for the result. */
export function captureArguments(record: CallRecord): void {
  const args = new Capture(record.plan.secrets).value(record.args);
  record.debugValues = { args, result: undefined };
}

export function captureResult({ debugValues, plan }: CallRecord, value: unknown): void {
  if (!debugValues || !Object.hasOwn(debugValues, 'result') || value === undefined) return;
  debugValues.result = new Capture(plan.secrets).value(value);
}

/** What a decorator selects under `args` or `result` stands, even if that is nothing. */
export function yieldTo({ debugValues }: CallRecord, selected: Fields): void {
  if (debugValues) for (const key of Object.keys(selected)) delete debugValues[key];
}

/**
 * The fields for a line. Nobody expected this call's values in the log, so the names of its
 * parameters count as keys too, and its own name as that of the text that goes in or out.
 */
export function debugFields({ plan, fn, fields, debugValues }: CallRecord): Fields {
  const all = { ...debugValues, ...fields };
  const { args, result } = all;
  const { secrets, name } = plan;
  const ownName = name.slice(name.lastIndexOf('.') + 1).replace(' (set)', '');
  const hide = (value: unknown, key?: string): unknown => {
    const isSecretText = typeof value === 'string' && secrets.hides(ownName, value);
    return isSecretText || (key && secrets.hides(key, value)) ? REDACTED : value;
  };
  if (Array.isArray(args)) {
    const { names, rest } = parametersOf(fn);
    all.args = args.map((value, i) => hide(value, i < names.length ? names[i] : rest));
  }
  if (result !== undefined) all.result = hide(result);
  return all;
}
