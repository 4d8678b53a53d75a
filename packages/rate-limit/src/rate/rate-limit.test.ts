import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configure } from '@callwrap/core';
import { RateLimitError, rateLimit } from '@callwrap/rate-limit';
import { clock, failureOf, useFakes } from '../../test/fixture.js';

useFakes();

const DAY_MS = 86_400_000;

/** How many of `count` calls are admitted. */
function admitted(count: number, call: () => unknown): number {
  let total = 0;
  for (let i = 0; i < count; i++) {
    try {
      call();
      total++;
    } catch (error) {
      assert.ok(error instanceof RateLimitError, error as Error);
    }
  }
  return total;
}

test('a synchronous function is refused by a throw, and an async one by a rejection', async () => {
  const limit = rateLimit({ limit: 2, perMs: 1000 });
  const double = limit(function double(n: number) {
    return 2 * n;
  });
  const triple = limit(async (n: number) => 3 * n);
  assert.equal(double(1), 2);
  assert.equal(await triple(1), 3);
  await clock.advance(400);
  assert.throws(() => double(1), {
    name: 'RateLimitError',
    code: 'CALLWRAP_RATE_LIMITED',
    message: 'double is over its rate limit. Retry in 600 ms',
    reason: 'limit',
    retryAfterMs: 600,
    retryable: true,
  });
  assert.ok((await failureOf(triple(1))) instanceof RateLimitError);
});

test('one decorator value is one limit, for all members and instances', () => {
  const shared = rateLimit({ limit: 2, perMs: 1000 });
  class Api {
    @shared read() {}
    @shared write() {}
    @rateLimit({ limit: 2, perMs: 1000 }) other() {}
  }
  new Api().read();
  new Api().write();
  assert.throws(() => new Api().read(), RateLimitError);
  assert.equal(
    admitted(5, () => new Api().other()),
    2,
  );
});

test('a burst across the edge of a window gets no more than the limit', async () => {
  const call = rateLimit({ limit: 10, perMs: 1000 })(() => {});
  assert.equal(admitted(1, call), 1);
  await clock.advance(999);
  assert.equal(admitted(20, call), 9);
  await clock.advance(1);
  assert.equal(admitted(20, call), 1);
  await clock.advance(998);
  assert.equal(admitted(20, call), 0);
  await clock.advance(1);
  assert.equal(admitted(20, call), 9);
});

test('past 1,000 calls in a window, quota comes back at most a thousandth late, never early', async () => {
  const [limit, perMs] = [3000, 10_000];
  const call = rateLimit({ limit, perMs })(() => {});
  const times: number[] = [];
  while (times.length < 3 * limit) {
    try {
      call();
      times.push(clock.now());
      if (times.length <= limit) await clock.advance(times.length % 3);
    } catch (error) {
      await clock.advance((error as RateLimitError).retryAfterMs);
    }
  }
  const gaps = times.slice(limit).map((at, index) => at - times[index]);
  assert.equal(Math.min(...gaps), perMs);
  assert.ok(Math.max(...gaps) > perMs, 'no entries were merged');
  assert.ok(Math.max(...gaps) <= perMs * 1.001);
});

test('with burst, a bucket starts full, refills evenly and never overflows', async () => {
  const call = rateLimit({ limit: 10, perMs: 1000, burst: 3 })(() => {});
  assert.equal(admitted(9, call), 3);
  assert.throws(call, { retryAfterMs: 100 });
  await clock.advance(250);
  assert.equal(admitted(9, call), 2);
  assert.throws(call, { retryAfterMs: 50 });
  await clock.advance(DAY_MS);
  assert.equal(admitted(9, call), 3);
});

for (const burst of [undefined, 1]) {
  const algorithm = burst ? 'bucket' : 'window';

  test(`a 30-day ${algorithm} holds for 30 days, wherever the wall clock jumps`, async () => {
    const call = rateLimit({ limit: 1, perMs: 30 * DAY_MS, burst })(() => {});
    call();
    for (const date of ['2100-01-01', '1971-01-01']) {
      clock.setWallTime(Date.parse(date));
      assert.throws(call, { retryAfterMs: 30 * DAY_MS });
    }
    await clock.advance(30 * DAY_MS - 10);
    assert.throws(call, { retryAfterMs: 10 });
    await clock.advance(10);
    assert.equal(admitted(2, call), 1);
  });

  test(`fractional costs fill a ${algorithm} exactly, and a cost of 0 is always free`, () => {
    const options = { limit: 3, perMs: 1000, burst: burst && 3 };
    const call = rateLimit({ ...options, cost: (cost) => cost })((cost: number) => cost);
    assert.equal(
      admitted(40, () => call(0.1)),
      30,
    );
    assert.equal(call(0), 0);
  });
}

test('a refused call takes no quota, and a call that fails keeps what it took', () => {
  const spend = rateLimit({ limit: 5, perMs: 1000, cost: (cost) => cost })((cost: number) => {
    throw new Error(`spent ${cost}`);
  });
  assert.throws(() => spend(3), /spent 3/);
  assert.throws(() => spend(3), RateLimitError);
  assert.throws(() => spend(2), /spent 2/);
  assert.throws(() => spend(1), RateLimitError);
});

test('key and cost get the receiver and the arguments', () => {
  class Mailer {
    constructor(readonly tenant: string) {}

    @rateLimit({
      limit: 3,
      perMs: 1000,
      key() {
        return this.tenant;
      },
      cost: (to) => to.length,
    })
    send(_to: string[]) {}
  }
  new Mailer('a').send(['x', 'y']);
  new Mailer('b').send(['x', 'y']);
  assert.throws(() => new Mailer('a').send(['x', 'y']), RateLimitError);
});

test('odd and long keys stay apart, and a number is the same key as its text', () => {
  const call = rateLimit({ limit: 1, perMs: 1000, key: (key) => key })((_key: any) => {});
  const long = 'x'.repeat(100_000);
  const keys = ['', '__proto__', '7', '😀'.repeat(9), `${long}\ud800`, `${long}\ud801`];
  for (const key of keys) call(key);
  for (const key of [...keys, 7, 7n]) assert.throws(() => call(key), RateLimitError);
});

test('a million keys set no timer, fill the table, and do not reset a limited key', async (context) => {
  const schedule = context.mock.method(clock, 'schedule');
  const options = { limit: 1, perMs: 60_000, span: false };
  const call = rateLimit({ ...options, key: (key) => key })((_key: string | number) => {});
  configure({ logger: false });
  call('limited');
  await clock.advance(1000);
  for (let key = 1; key < 1_000_000; key++) call(key);
  assert.throws(() => call('one more'), { reason: 'max_keys', retryAfterMs: 59_000 });
  assert.throws(() => call('limited'), { reason: 'limit', retryAfterMs: 59_000 });
  assert.equal(schedule.mock.callCount(), 0);
  await clock.advance(59_000);
  call('one more');
  assert.throws(() => call(1), { reason: 'limit' });
});
