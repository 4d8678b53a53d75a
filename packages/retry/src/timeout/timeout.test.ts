import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, test } from 'node:test';
import { currentSignal, withSignal } from '@callwrap/core';
import { retry, TimeoutError, timeout } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';

let t;
let clock;
beforeEach(() => {
  t = captureTelemetry();
  clock = fakeClock();
});
afterEach(() => {
  clock.restore();
  t.restore();
});
const never = () => new Promise(() => {});

test('rejects with TimeoutError, aborts the signal with it, and says so in all three signals', async () => {
  let signal;
  const slow = timeout({ ms: 250 })(function slow() {
    signal = currentSignal();
    return never();
  });
  await assert.rejects(
    clock.run(slow()),
    (error) => error instanceof TimeoutError && error === signal.reason,
  );
  assert.equal(clock.now(), 250);
  assert.equal(signal.reason.message, 'slow timed out after 250 ms');
  assert.equal(t.spans()[0].attributes['error.type'], 'TimeoutError');
  assert.deepEqual(
    t.spans()[0].events.map((event) => event.name),
    ['timeout', 'exception'],
  );
  assert.equal(t.logs('timeout')[0].timeout_ms, 250);
  assert.equal((await t.metrics('callwrap.policy.events'))[0].value, 1);
});

test('after a success or a throw the signal never aborts, and no timer is left', async () => {
  const signal = await timeout({ ms: 100 })(async () => currentSignal())();
  assert.throws(
    timeout({ ms: 100 })(() => assert.fail('early')),
    /early/,
  );
  assert.equal(clock.pending, 0);
  await clock.advance(1000);
  assert.equal(signal.aborted, false);
});

test('work that asks for the signal only after the timeout finds it aborted, and may fail unheard', async () => {
  let aborted;
  const call = timeout({ ms: 10 })(async () => {
    await clock.sleep(50);
    aborted = currentSignal().aborted;
    throw new Error('late');
  });
  await assert.rejects(clock.run(call()), TimeoutError);
  // The test runner fails the test on an unhandled rejection.
  await clock.advance(100);
  assert.equal(aborted, true);
});

test('the deadline ends the backoff of a nested call, which counts as cancelled', async () => {
  let attempts = 0;
  const inner = retry({ name: 'inner', backoff: () => 5000 })(async () =>
    assert.fail(`attempt ${++attempts}`),
  );
  await assert.rejects(clock.run(timeout({ ms: 100 })(async () => inner())()), TimeoutError);
  await clock.advance(60_000);
  assert.equal(attempts, 1);
  assert.equal(t.spans('inner')[0].attributes['callwrap.cancelled'], true);
  assert.equal(t.logs('error').length, 1);
});

test('an outer deadline cuts an inner, longer one short', async () => {
  const inner = timeout({ ms: 9000, name: 'inner' })(never);
  await assert.rejects(
    clock.run(timeout({ ms: 100, name: 'outer' })(() => inner())()),
    /outer timed out/,
  );
  assert.deepEqual([t.logs('timeout').length, clock.pending], [1, 0]);
});

test("a caller's abort is passed on with its own reason, and is no timeout", async () => {
  const controller = new AbortController();
  let signal;
  const call = timeout({ ms: 100 })(() => {
    signal = currentSignal();
    return never();
  });
  const result = withSignal(controller.signal, call);
  controller.abort('gone');
  await assert.rejects(result, (error) => error === 'gone');
  assert.deepEqual([signal.reason, clock.pending, t.logs('timeout')], ['gone', 0, []]);
  await assert.rejects(withSignal(controller.signal, call), (error) => error === 'gone');
});

test('under retry, each attempt has a fresh signal and the timeout is retried', async () => {
  const signals: AbortSignal[] = [];
  const call = retry(
    timeout({ ms: 100 })(async () => (signals.push(currentSignal()) < 3 ? never() : 'done')),
  );
  assert.equal(await clock.run(call()), 'done');
  assert.deepEqual(
    signals.map((signal) => signal.aborted),
    [true, true, false],
  );
});

test("retry leaves a caller's abort alone, also if the `signal` option is on the timeout below", async () => {
  const controller = new AbortController();
  const call = retry(timeout({ ms: 100, signal: (signal) => signal })((_signal) => never()));
  const result = call(controller.signal);
  await clock.advance(50);
  controller.abort(new Error('gone'));
  await assert.rejects(clock.run(result), /gone/);
  assert.deepEqual([clock.now(), t.logs().map((line) => line.event)], [50, ['cancelled']]);
});

test('a lazy thenable does its work under the signal', async () => {
  let signal;
  const lazy: any = {
    then() {
      signal = currentSignal();
    },
  };
  await assert.rejects(clock.run(timeout({ ms: 100 })(() => lazy)()), TimeoutError);
  assert.equal(signal?.aborted, true);
});

test('100,000 calls under one signal share one listener, and leave none', async () => {
  t.restore();
  t = captureTelemetry({ sdk: false, level: 'info' });
  const { signal } = new AbortController();
  const call = retry(timeout({ ms: 1000 })(async () => currentSignal()));
  for (let round = 0; round < 1000; round++) {
    const batch = withSignal(signal, () => Array.from({ length: 100 }, call));
    assert.equal(getEventListeners(signal, 'abort').length, 1);
    await Promise.all(batch);
  }
  assert.equal(getEventListeners(signal, 'abort').length, 0);
});

test('on the system clock, a timeout or backoff above 2³¹−1 ms waits in full', async (context) => {
  clock.restore();
  context.mock.timers.enable({ apis: ['setTimeout'] });
  const tick = async (ms) => {
    context.mock.timers.tick(ms);
    await new Promise(setImmediate);
  };
  const seen: string[] = [];
  timeout({ ms: 2 ** 31 + 999 })(never)().catch(() => seen.push('timeout'));
  retry({ attempts: 2, backoff: () => 2 ** 31 + 999 })(async () => assert.fail())().catch(() =>
    seen.push('retried'),
  );
  for (const ms of [0, 2 ** 31 - 1, 999]) await tick(ms);
  assert.deepEqual(seen, []);
  await tick(1);
  assert.deepEqual(seen, ['timeout', 'retried']);
});

test('needs ms, and a target that can time out', () => {
  assert.throws(
    () => (timeout as any)(never),
    /timeout: option ms must be a finite number above 0, got undefined/,
  );
  assert.throws(() => timeout({ ms: 0 }), RangeError);
  assert.throws(() => timeout({ ms: 1 })(function* rows() {} as any), /cannot decorate rows/);
});
