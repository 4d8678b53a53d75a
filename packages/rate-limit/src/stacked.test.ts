import assert from 'node:assert/strict';
import { test } from 'node:test';
import { concurrency, rateLimit } from '@callwrap/rate-limit';
import { retry, timeout } from '@callwrap/retry';
import { clock, useFakes } from '../test/fixture.js';

useFakes();

class Reports {
  readonly starts: number[] = [];

  @timeout({ ms: 100 })
  @concurrency({ max: 1 })
  async build(ms: number): Promise<void> {
    this.starts.push(clock.now());
    await clock.sleep(ms);
  }
}

test('@timeout @concurrency: work that has timed out holds its slot until it really ends', async () => {
  const reports = new Reports();
  await assert.rejects(clock.run(reports.build(150)), { name: 'TimeoutError' });
  await clock.run(reports.build(1));
  assert.deepEqual(reports.starts, [0, 150]);
});

test('@timeout @concurrency: a call that times out in the queue never runs', async () => {
  const reports = new Reports();
  await clock.run(Promise.allSettled([reports.build(150), reports.build(1)]));
  await clock.advance(1000);
  assert.deepEqual(reports.starts, [0]);
});

test('@retry @rateLimit: a refused attempt is tried again after retryAfterMs', async () => {
  const call = retry({ attempts: 2 })(
    rateLimit({ limit: 1, perMs: 5000 })(async () => clock.now()),
  );
  await call();
  assert.ok((await clock.run(call())) >= 5000);
});
