import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import { cached, circuitBreaker, rateLimit, retry, timed } from 'callwrap';
import { captureTelemetry, fakeClock } from 'callwrap/testing';

const SOURCES = {
  'an async function': 'async () => { await sleep(40); throw new RangeError("late"); }',
  'a plain function': '() => (async () => { await sleep(40); throw new RangeError("late"); })()',
};

for (const [kind, source] of Object.entries(SOURCES)) {
  test(`${kind} of another realm that rejects is a failure`, async () => {
    using clock = fakeClock();
    for (const below of [(fn) => fn, retry({ attempts: 1 }), circuitBreaker, cached] as any) {
      using t = captureTelemetry();
      const call = timed(below(runInNewContext(source, { sleep: clock.sleep })));
      await assert.rejects(clock.run(call()), /late/);
      assert.deepEqual(
        t.logs('error').map((line) => [line.err.type, line.duration_ms]),
        [['RangeError', 40]],
      );
    }
  });
}

test('a key that is a promise of another realm fails the call, and not the process', async () => {
  using _ = captureTelemetry();
  const key = runInNewContext('async () => { throw new Error("no user"); }');
  for (const policy of [cached({ key }), rateLimit({ limit: 1, perMs: 1, key })] as any) {
    await assert.rejects(policy(async () => {})(), /got a promise$/);
  }
});
