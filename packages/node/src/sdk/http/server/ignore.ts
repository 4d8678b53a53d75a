import type { IncomingMessage } from 'node:http';
import { askRule } from '@callwrap/core/internal';
import type { IgnoreRule } from '../../../settings/options.js';
import { firstErrorWarning } from '../../../warn.js';
import { pathOf } from '../address.js';

/** It matches piece by piece. A RegExp with several `.*` would let a long path take seconds. */
function matchesGlob(pieces: readonly string[], path: string): boolean {
  const first = pieces[0] as string;
  if (pieces.length === 1) return path === first;
  if (!path.startsWith(first)) return false;
  let at = first.length;
  for (const piece of pieces.slice(1, -1)) {
    const found = path.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return path.slice(at).endsWith(pieces.at(-1) as string);
}

type Test = (request: IncomingMessage, path: string) => unknown;

function testFor(rule: IgnoreRule): Test {
  if (typeof rule === 'function') {
    const onFault = firstErrorWarning('The ignore function failed, so the request was traced');
    return (request) => askRule(rule, request, onFault);
  }
  // Unlike `test`, `search` does not keep a position in a global RegExp.
  if (typeof rule !== 'string') return (_, path) => path.search(rule) >= 0;
  const pieces = rule.split('*');
  return (_, path) => matchesGlob(pieces, path);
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
