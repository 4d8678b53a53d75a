import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { test } from 'node:test';
import { inSpan, withSignal } from '@callwrap/core';
import { rateLimit } from '@callwrap/rate-limit';
import { clock, failureOf, t, useFakes } from '../../test/fixture.js';

useFakes();

const WAITING = { limit: 1, perMs: 100, maxWaitMs: Infinity };
const startTime = async (_cost?: number): Promise<number> => clock.now();

test('queued calls run first in, first out, and a cheap one does not overtake', async () => {
  const call = rateLimit({ ...WAITING, limit: 3, cost: (cost) => cost })(startTime);
  const starts = Promise.all([2, 3, 1, 2, 1].map((cost) => call(cost)));
  assert.equal(clock.pending, 1);
  assert.deepEqual(await clock.run(starts), [0, 100, 200, 200, 300]);
  assert.equal(clock.pending, 0);
});

test("a queued call resumes in its own caller's async context and trace", async () => {
  const user = new AsyncLocalStorage<string>();
  const call = rateLimit(WAITING)(async () => inSpan(`work ${user.getStore()}`, () => {}));
  const names = ['a', 'b', 'c'];
  await clock.run(Promise.all(names.map((name) => user.run(name, () => inSpan(name, call)))));
  for (const name of names) {
    const [caller, work] = [name, `work ${name}`].map((span) => t.spans(span)[0].spanContext());
    assert.equal(work.traceId, caller.traceId);
  }
});

test('an aborted call leaves at once with its reason, and takes no quota', async () => {
  const call = rateLimit(WAITING)(startTime);
  const controller = new AbortController();
  await call();
  const aborted = failureOf(withSignal(controller.signal, call));
  const next = call();
  controller.abort('gone');
  assert.equal(await aborted, 'gone');
  assert.equal(await clock.run(next), 100);
});

test('the signal option cancels too, before the call as well as in the queue', async () => {
  const call = rateLimit({ ...WAITING, signal: (signal) => signal })(
    async (_signal?: AbortSignal) => clock.now(),
  );
  assert.equal(await failureOf(call(AbortSignal.abort('early'))), 'early');
  assert.equal(await call(), 0);
  const controller = new AbortController();
  const queued = failureOf(call(controller.signal));
  controller.abort('late');
  assert.equal(await queued, 'late');
  assert.equal(clock.pending, 0);
});

test('when one abort cancels the whole queue, the first to leave admits none of the rest', async () => {
  const call = rateLimit({ ...WAITING, limit: 3, cost: (cost) => cost })(startTime);
  const controller = new AbortController();
  await call(1);
  const queued = [3, 1, 1].map((cost) => withSignal(controller.signal, () => call(cost)));
  controller.abort('gone');
  assert.deepEqual(await Promise.all(queued.map(failureOf)), ['gone', 'gone', 'gone']);
  assert.equal(await call(2), 0);
});

test('queued calls share one listener on a long-lived signal, and leave none', async () => {
  const call = rateLimit({ ...WAITING, limit: 250 })(startTime);
  const { signal } = new AbortController();
  const starts = Promise.all(Array.from({ length: 1000 }, () => withSignal(signal, call)));
  assert.equal(getEventListeners(signal, 'abort').length, 1);
  assert.equal((await clock.run(starts)).at(-1), 300);
  assert.equal(getEventListeners(signal, 'abort').length, 0);
});

test('a full queue refuses at once, and other keys are not held up', async () => {
  const call = rateLimit({ ...WAITING, maxQueue: 2, key: (key) => key })(startTime);
  const starts = Promise.all([call(1), call(1), call(1), call(2)]);
  await assert.rejects(call(1), { reason: 'queue_full', retryAfterMs: 300 });
  assert.deepEqual(await clock.run(starts), [0, 100, 200, 0]);
});

test('a call whose turn would come after maxWaitMs is refused at once, not after the wait', async () => {
  const call = rateLimit({ ...WAITING, maxWaitMs: 200 })(startTime);
  const starts = Promise.all([call(), call(), call()]);
  await assert.rejects(call(), { reason: 'limit', retryAfterMs: 300 });
  assert.deepEqual(await clock.run(starts), [0, 100, 200]);
});

test('a function that is not declared async, but returns a promise, waits and is rejected', async () => {
  const call = rateLimit({ ...WAITING, maxWaitMs: 100 })(() => startTime());
  const starts = Promise.all([call(), call()]);
  await assert.rejects(call(), { reason: 'limit' });
  assert.deepEqual(await clock.run(starts), [0, 100]);
});

test('a synchronous function that slipped past the types is refused, and never queued', () => {
  const call = rateLimit(WAITING)((() => 'plain') as any);
  assert.equal(call(), 'plain');
  assert.throws(call, { name: 'RateLimitError' });
});

test("a wait of 30 days, which overflows Node's timers, does not end early on the real clock", async (context) => {
  clock.restore();
  const setTimeout = context.mock.method(globalThis, 'setTimeout');
  const call = rateLimit({ ...WAITING, perMs: 30 * 86_400_000 })(async () => {});
  const controller = new AbortController();
  await call();
  const queued = failureOf(withSignal(controller.signal, call));
  const delays = setTimeout.mock.calls.map((timer) => timer.arguments[1]);
  controller.abort('gone');
  assert.equal(await queued, 'gone');
  assert.deepEqual(delays, [2 ** 31 - 1]);
});

test('a turn that comes exactly at maxWaitMs is not lost to rounding', async () => {
  // The wait works out as 3.0000000000000004 ms.
  const options = { limit: 1, perMs: 10, burst: 1, maxWaitMs: 3 };
  const call = rateLimit(options)(startTime);
  await call();
  await clock.advance(7);
  assert.equal(await clock.run(call()), 10);
});
