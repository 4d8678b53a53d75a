import type { IncomingMessage } from 'node:http';
import { askRule, globOf } from '@callwrap/core/internal';
import type { IgnoreRule } from '../../../settings/options.js';
import { firstErrorWarning } from '../../../warn.js';
import { pathOf } from '../address.js';

type Test = (request: IncomingMessage, path: string) => unknown;

function testFor(rule: IgnoreRule): Test {
  if (typeof rule === 'function') {
    const onFault = firstErrorWarning('The ignore function failed, so the request was traced');
    return (request) => askRule(rule, request, onFault);
  }
  // Unlike `test`, `search` does not keep a position in a global RegExp.
  if (typeof rule !== 'string') return (_, path) => path.search(rule) >= 0;
  const matches = globOf(rule);
  return (_, path) => matches(path);
}

/** Returns the test for the `ignore` option. */
export function ignoring(rules: readonly IgnoreRule[]): (request: IncomingMessage) => boolean {
  const tests = rules.map(testFor);
  return (request) => {
    if (tests.length === 0) return false;
    const path = pathOf(request);
    return tests.some((test) => test(request, path));
  };
}
