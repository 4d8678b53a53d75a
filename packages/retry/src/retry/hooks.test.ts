import assert from 'node:assert/strict';
import { afterEach, beforeEach, test } from 'node:test';
import { currentSignal, withSignal } from '@callwrap/core';
import { circuitBreaker, retry, retryBudget, TimeoutError, timeout } from '@callwrap/retry';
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
const fail = (message) => Promise.reject(new Error(message));
const backoff = () => 10;
const isBusy = async (error) => clock.sleep(5).then(() => error.message === 'busy');

test('an async `on` is awaited, also in a list', async () => {
  for (const on of [isBusy, [async () => false, RangeError, isBusy]]) {
    const messages = ['busy', 'busy', 'broken', 'unused'];
    const call = retry({ on, attempts: 9, backoff })(async () => fail(messages.shift()));
    await assert.rejects(clock.run(call()), /broken/);
  }
  const breaker = circuitBreaker({ on: isBusy });
  const call = breaker(async (message) => fail(message));
  for (const message of ['busy', 'broken'])
    await assert.rejects(clock.run(call(message)), { message });
  assert.deepEqual(breaker.stats, { state: 'closed', calls: 2, failures: 1 });
});

test('a synchronous function cannot wait for `on`, which then means no, with a warning', (context) => {
  const warn = context.mock.method(process, 'emitWarning', () => {});
  const work = context.mock.fn(() => assert.fail('busy'));
  assert.throws(
    retry({ on: async () => true })(() => work()),
    /busy/,
  );
  assert.equal(work.mock.callCount(), 1);
  assert.match(warn.mock.calls[0].arguments[0], /must answer at once/);
});

test('beforeRetry is awaited after the backoff, with the receiver and the facts', async () => {
  const seen = [];
  const session = { token: 'old' };
  const call = retry({
    backoff,
    async beforeRetry({ attempt, error }) {
      seen.push([clock.now(), attempt, (error as Error).message]);
      await clock.sleep(30);
      this.token = 'new';
    },
  })(async function (this: any) {
    return this.token === 'new' ? clock.now() : fail('expired');
  });
  assert.deepEqual([await clock.run(call.call(session)), seen], [40, [[10, 1, 'expired']]]);
});

test('its failure ends the call, and is not retried', async () => {
  const beforeRetry = () => fail('no token');
  await assert.rejects(
    clock.run(retry({ backoff, beforeRetry })(() => fail('expired'))()),
    /no token/,
  );
  assert.equal(t.logs('retry').length, 1);
  assert.throws(
    retry({ beforeRetry })(() => assert.fail('expired')),
    {
      name: 'TypeError',
      message: /beforeRetry gave a promise, which only an async function can wait for/,
    },
  );
});

test('an abort ends the wait for a hook that hangs', async () => {
  for (const options of [{ beforeRetry: never }, { on: never as any }]) {
    const controller = new AbortController();
    clock.schedule(() => controller.abort('gone'), 50);
    const call = retry({ backoff, ...options })(() => fail('down'));
    await assert.rejects(
      clock.run(withSignal(controller.signal, call)),
      (reason) => reason === 'gone',
    );
  }
});

test('no further attempt begins once the caller has aborted, however late that is', async (context) => {
  for (const isAsync of [false, true]) {
    const controller = new AbortController();
    const work = context.mock.fn(() => assert.fail('down'));
    // The second falls between the end of the wait and the attempt.
    const abort = () => controller.abort('gone');
    const beforeRetry = isAsync ? () => void Promise.resolve().then().then(abort) : abort;
    const call = retry({ backoff, beforeRetry })(isAsync ? async () => work() : () => work());
    const result = new Promise((resolve) => resolve(withSignal(controller.signal, call)));
    await assert.rejects(clock.run(result), (reason) => reason === 'gone');
    assert.equal(work.mock.callCount(), 1);
  }
});

test("a timeout's fallback answers outside the aborted signal, and only for its own deadline", async () => {
  let signal;
  const limit = timeout({
    ms: 10,
    fallback(id) {
      return `${this.stale} ${id} ${currentSignal()}`;
    },
  });
  const hang = limit((_id) => {
    signal = currentSignal();
    return never();
  });
  assert.equal(await clock.run(hang.call({ stale: 'stale' }, 7)), 'stale 7 undefined');
  assert.ok(signal.reason instanceof TimeoutError);
  assert.deepEqual([t.logs('timeout')[0].fallback, t.spans()[0].status.code], [true, 0]);
  await assert.rejects(limit(() => fail('down'))(), /down/);
  await assert.rejects(clock.run(timeout({ ms: 5 })(() => hang(7))()), /after 5 ms/);
  const broken = timeout({ ms: 10, fallback: () => assert.fail('no copy') });
  await assert.rejects(clock.run(broken(never)()), /no copy/);
});

test('Infinity is no limit', async () => {
  const budget = retryBudget({ ratio: Infinity, minPerSecond: 0 });
  assert.equal(budget.available, Infinity);
  const options = { initialMs: 10_000, maxMs: Infinity, jitter: 'none' } as const;
  await assert.rejects(clock.run(retry({ budget, backoff: options })(() => fail('down'))()));
  assert.equal(clock.now(), 30_000);

  const breaker = circuitBreaker({ minCalls: 2, windowMs: Infinity, openMs: Infinity });
  for (const _ of [1, 2]) {
    await assert.rejects(breaker(() => fail('down'))(), /down/);
    await clock.advance(1e12);
  }
  assert.equal(breaker.stats.state, 'open');
});
