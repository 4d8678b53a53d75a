import assert from 'node:assert/strict';
import { test } from 'node:test';
import { firstErrorWarning } from './warn.js';

test('only the first error is reported, with its control characters escaped', (t) => {
  const { mock } = t.mock.method(process, 'emitWarning', () => {});
  const failed = firstErrorWarning('Export failed');
  failed(new Error('\x1b[2Jgone'));
  failed(new Error('again'));
  assert.deepEqual(
    mock.calls.map((call) => call.arguments),
    [['Export failed: \\x1b[2Jgone', 'CallwrapWarning']],
  );
});
