import assert from 'node:assert/strict';
import { test } from 'node:test';
import { retry } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';

// A zone far from UTC shows a date that is read as local time.
process.env.TZ = 'Asia/Tokyo';
const BACKOFF = 100;

async function attemptTimes(headers, options = {}) {
  using t = captureTelemetry();
  using clock = fakeClock({ wallTime: Date.UTC(2030, 0, 1) });
  const times: number[] = [];
  const call = retry({ attempts: 2, backoff: { jitter: 'none' }, ...options })(async () => {
    times.push(clock.now());
    throw Object.assign(new Error('busy'), { status: 429, headers });
  });
  await assert.rejects(clock.run(call()), /busy/);
  return { times, reason: t.logs('retry_exhausted')[0].reason };
}

for (const [name, value, wait] of [
  ['Retry-After', '7', 7000],
  ['retry-after', 'Tue, 01 Jan 2030 00:00:30 GMT', 30_000],
  ['retry-after', 'Tuesday, 01-Jan-30 00:00:31 GMT', 31_000],
  ['retry-after', 'Tue Jan  1 00:00:32 2030', 32_000],
  ['retry-after', '60', 60_000],
  ['retry-after', '2.0', 2000],
  ['retry-after', '1.5', 1500],
  ['retry-after-ms', '1234.5', 1234.5],
  ...[
    '-3',
    'soon',
    '',
    '0',
    '1e3',
    'Tue, 31 Feb 2030 00:00:30 GMT',
    'Sunday, 06-Nov-94 08:49:37 GMT',
  ].map((text) => ['retry-after', text, BACKOFF]),
  ['retry-after-ms', 'NaN', BACKOFF],
]) {
  test(`${name}: ${value} waits ${wait} ms`, async () => {
    assert.deepEqual((await attemptTimes({ [name]: value })).times, [0, wait]);
  });
}

test('a wait past maxRetryAfterMs gives up at once', async () => {
  const gaveUp = { times: [0], reason: 'retry_after' };
  assert.deepEqual(await attemptTimes({ 'retry-after': '61' }), gaveUp);
  assert.deepEqual(await attemptTimes({ 'retry-after': '2' }, { maxRetryAfterMs: 1000 }), gaveUp);
  assert.deepEqual(
    await attemptTimes({ 'retry-after': '9'.repeat(400) }, { maxRetryAfterMs: Infinity }),
    gaveUp,
  );
});

test('a synchronous function cannot wait, and so gives up', () => {
  using _ = captureTelemetry();
  let n = 0;
  const call = retry(() => {
    throw Object.assign(new Error(`attempt ${++n}`), { retryAfterMs: 5 });
  });
  assert.throws(call, /attempt 1/);
});
