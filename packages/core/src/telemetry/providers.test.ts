import assert from 'node:assert/strict';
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
