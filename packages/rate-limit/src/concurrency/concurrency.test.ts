import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { withSignal } from '@callwrap/core';
import { concurrency } from '@callwrap/rate-limit';
import { clock, failureOf, useFakes } from '../../test/fixture.js';

useFakes();

/** Takes 100 ms, and gives the time at which it started. */
async function work(_key?: unknown): Promise<number> {
  const startedAt = clock.now();
  await clock.sleep(100);
  return startedAt;
}

test('runs at most max calls at once, and the rest in order', async () => {
  const call = concurrency({ max: 2 })(work);
  const starts = Promise.all([call(), call(), call(), call(), call()]);
  assert.deepEqual(await clock.run(starts), [0, 0, 100, 100, 200]);
});

test('one decorator value is one limit, and each key has its own slots', async () => {
  const limit = concurrency({ max: 1, key: (key: string) => key });
  const [read, write] = [limit(work), limit(work)];
  const starts = Promise.all([read('a'), write('a'), write('b')]);
  assert.deepEqual(await clock.run(starts), [0, 100, 0]);
});

test('a throw and a rejection arrive as they are, and free the slot', async () => {
  const error = new Error('failed');
  const call = concurrency({ max: 1, maxQueue: 0 })((run: () => any) => run());
  assert.throws(
    () =>
      call(() => {
        throw error;
      }),
    (thrown) => thrown === error,
  );
  assert.equal(
    call(() => 'plain'),
    'plain',
  );
  assert.equal(await failureOf(call(() => Promise.reject(error))), error);
  assert.equal(await clock.run(call(work)), 0);
});

test('refuses a call that may not wait, finds the queue full or has waited too long', async () => {
  const never = concurrency({ max: 1, maxWaitMs: 0 })(work);
  const briefly = concurrency({ max: 1, maxQueue: 1, maxWaitMs: 30 })(work);
  const running = Promise.all([never(), briefly()]);
  await assert.rejects(never(), {
    name: 'ConcurrencyLimitError',
    code: 'CALLWRAP_CONCURRENCY_LIMITED',
    message: 'work is at its concurrency limit of 1, and this call may not wait',
    reason: 'limit',
    max: 1,
  });
  const queued = briefly();
  await assert.rejects(briefly(), { reason: 'queue_full' });
  await assert.rejects(clock.run(queued), { reason: 'max_wait' });
  assert.equal(clock.now(), 30);
  await clock.run(running);
});

test("a queued call resumes in its own caller's async context", async () => {
  const user = new AsyncLocalStorage<string>();
  const call = concurrency({ max: 1 })(async () => user.getStore());
  const seen = await Promise.all([user.run('a', call), user.run('b', call), call()]);
  assert.deepEqual(seen, ['a', 'b', undefined]);
});

test('an aborted call leaves the queue at once and takes no slot', async () => {
  const call = concurrency({ max: 1, maxWaitMs: 500, signal: (signal) => signal })(work);
  assert.equal(await failureOf(call(AbortSignal.abort('early'))), 'early');
  const controller = new AbortController();
  const first = call();
  const aborted = [call(controller.signal), withSignal(controller.signal, call)].map(failureOf);
  const last = call();
  controller.abort('gone');
  assert.deepEqual(await Promise.all(aborted), ['gone', 'gone']);
  assert.deepEqual(await clock.run(Promise.all([first, last])), [0, 100]);
  assert.equal(clock.pending, 0);
});

test('a call that re-enters its own full limit does not deadlock, also through another limit', async () => {
  const other = concurrency({ max: 1 })(async (run: () => Promise<number>) => run());
  const count = concurrency({ max: 1 })(async (depth: number): Promise<number> => {
    await clock.sleep(1);
    return depth === 0 ? 0 : 1 + (await other(() => count(depth - 1)));
  });
  const both = Promise.all([count(5), count(2)]);
  await clock.advance(9);
  assert.deepEqual(await both, [5, 2]);
});

test("a fan-out from within the limit takes turns in its caller's slot, ahead of the queue", async () => {
  const limit = concurrency({ max: 1 });
  const part = limit(work);
  const whole = limit(async () => {
    await clock.sleep(10);
    return Promise.all([part(), part(), part()]);
  });
  assert.deepEqual(await clock.run(Promise.all([whole(), part()])), [[10, 110, 210], 310]);
});

test('a nested call that outlives its caller keeps the slot, and one made later gets no favour', async () => {
  const limit = concurrency({ max: 1 });
  const part = limit(work);
  const start = limit(async () => [part(), clock.sleep(50).then(part)]);
  const [outliving, later] = await start();
  assert.deepEqual(await clock.run(Promise.all([outliving, part(), later])), [0, 100, 200]);
});

test('a nested call that is left waiting borrows the slot of a caller further out', async () => {
  const limit = concurrency({ max: 2 });
  const part = limit(work);
  const middle = limit(async () => [part(), part()]);
  const whole = limit(async () => Promise.all(await middle()));
  assert.deepEqual(await clock.run(whole()), [0, 0]);
});

test('a lazy thenable is started once, and holds the slot until it settles', async () => {
  let started = 0;
  const call = concurrency({ max: 1 })(() => ({
    then(resolve) {
      started++;
      work().then(resolve);
    },
  }));
  assert.deepEqual(await clock.run(Promise.all([call(), call()])), [0, 100]);
  assert.equal(started, 2);
});

test('a long queue of calls that end at once does not overflow the stack', async () => {
  const call = concurrency({ max: 1, span: false })((ms: number): any => ms && clock.sleep(ms));
  const calls = [call(1), ...Array.from({ length: 10_000 }, () => call(0))];
  await assert.rejects(call(0), { reason: 'queue_full' });
  assert.equal((await clock.run(Promise.all(calls))).length, 10_001);
});
