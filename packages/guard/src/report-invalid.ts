import type { Call } from '@callwrap/core';
import { ValidationError, type ValidationIssue } from './errors.js';
import { FAULTS } from './objection.js';
import { type Finding, MAX_ISSUES, type RuleObjection, type RuleRefusal } from './rule.js';

/** The most paths that the error's message and the event list. */
const MAX_PATHS = 5;

function findingsOf({ reason, findings }: RuleRefusal): readonly Finding[] {
  if (findings?.length) return findings;
  const message = reason === 'refused' ? 'Invalid value' : `The check ${FAULTS[reason]}`;
  return [{ path: [], safePath: '', message }];
}

/** Reports the `invalid` event and makes the error. Only the error's `issues` can hold a value. */
export function reportInvalid(
  call: Call,
  subject: 'args' | 'result',
  objections: readonly RuleObjection[],
): ValidationError {
  const issues: ValidationIssue[] = [];
  const places = new Set<string>();
  let fault: keyof typeof FAULTS | undefined;
  for (const [index, objection] of objections.entries()) {
    if (!objection) continue;
    const { reason, cause } = objection;
    if (reason !== 'refused') fault ??= reason;
    const position = subject === 'args' ? index : undefined;
    for (const { path, safePath, message } of findingsOf(objection)) {
      if (issues.length === MAX_ISSUES) break;
      issues.push({ position, path, message, ...(reason === 'check_threw' && { cause }) });
      places.add((subject === 'args' ? `args[${index}]` : 'result') + safePath);
    }
  }

  const paths = [...places].slice(0, MAX_PATHS);
  const reason = fault ?? 'refused';
  call.event('invalid', { subject, reason, paths, issue_count: issues.length }, 'warn');
  const more = places.size > paths.length ? ' and more' : '';
  const why = fault ? `. A check ${FAULTS[fault]}` : '';
  const message = `${call.name}: invalid ${paths.join(', ')}${more}${why}`;
  return new ValidationError(message, subject, issues);
}
