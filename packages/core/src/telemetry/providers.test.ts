import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { logged } from '@callwrap/logging';
import { retry } from '@callwrap/retry';
import { captureTelemetry } from '@callwrap/testing';
import { timed } from '@callwrap/timing';

let calls = 0;
const work = timed(logged(retry(() => (calls++ % 2 ? 'done' : assert.fail('flaky')))));

test('without an SDK, logs and policies still work', () => {
  using t = captureTelemetry({ sdk: false });
  assert.equal(work(), 'done');
  assert.deepEqual(
    t.logs().map((line) => [line.event, line.trace_id]),
    [
      ['retry', undefined],
      ['return', undefined],
    ],
  );
});

test('spans and metrics follow an SDK that starts late, and each one that replaces it', async () => {
  const captures = [];
  for (let i = 0; i < 3; i++) {
    using t = captureTelemetry();
    work();
    captures.push(t);
  }
  for (const t of captures) {
    assert.equal(t.spans('anonymous').length, 1);
    assert.deepEqual(
      (await t.metrics()).map(({ name, count, value }) => [name, count ?? value]).sort(),
      [
        ['callwrap.call.active', 0],
        ['callwrap.call.duration', 1],
        ['callwrap.policy.events', 1],
      ],
    );
  }
});

test('an SDK registers after a first call without one, and the first call disturbs none that has', () => {
  const call = `traced(function work() {})();`;
  const start = `const t = captureTelemetry();`;
  for (const [steps, spans] of [
    [call + start + call, '1'],
    [start + call + call, '2'],
  ]) {
    const source = `
      import { traced } from '@callwrap/core';
      import { captureTelemetry } from '@callwrap/testing';
      ${steps}
      process.stdout.write(String(t.spans().length));`;
    const flags = ['--input-type=module', '-e', source];
    assert.equal(
      execFileSync(process.execPath, flags, { cwd: import.meta.dirname }).toString(),
      spans,
    );
  }
});
