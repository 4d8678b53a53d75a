import assert from 'node:assert/strict';
import { test } from 'node:test';
import { circuitBreaker, isTransient, timeout } from 'callwrap';
import { captureTelemetry, fakeClock } from 'callwrap/testing';
import { startServer } from './server.ts';

for (const combine of ['any', 'race']) {
  test(`callers that abort a Promise.${combine} of two fetches are cancelled`, async () => {
    using t = captureTelemetry();
    using server = await startServer();
    const breaker = circuitBreaker({ minCalls: 3 });
    const hedged = breaker((signal) =>
      Promise[combine]([1, 2].map(() => fetch(`${server.url}/hang`, { signal }))),
    );
    for (const reason of [undefined, 'gone', new RangeError('gone')]) {
      const controller = new AbortController();
      const result = hedged(controller.signal);
      controller.abort(reason);
      await assert.rejects(result);
    }
    assert.deepEqual(breaker.stats, { state: 'closed', calls: 0, failures: 0 });
    assert.deepEqual([t.logs('error').length, t.logs('cancelled').length], [0, 3]);
  });
}

const WRAPPERS = {
  cause: (cause) => new Error('failed', { cause }),
  aggregate: (error) => new AggregateError([new Error('other'), error]),
  TypeORM: (driverError) => Object.assign(new Error('failed'), { driverError }),
  Sequelize: (original) => Object.assign(new Error('failed'), { original }),
  suppressed: (error) => new SuppressedError(new Error('clean-up failed'), error),
};

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  test(`the verdict and isTransient both see through the ${name} wrapper`, () => {
    using t = captureTelemetry();
    const signal = AbortSignal.abort();
    const fail = circuitBreaker((_signal) => assert.fail(wrap(wrap(signal.reason))));
    assert.throws(() => fail(signal));
    assert.equal(t.logs('cancelled').length, 1);
    assert.ok(isTransient(wrap(wrap(Object.assign(new Error(), { code: 'ECONNRESET' })))));
  });
}

test('the search for causes runs no getter', (context) => {
  const get = context.mock.fn();
  const error = Object.defineProperties(new Error(), { errors: { get }, original: { get } });
  assert.deepEqual([isTransient(error), get.mock.callCount()], [false, 0]);
});

test("the caller's abort wins though an enclosing timeout has fired too", async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  for (const [callerAborts, failures] of [
    [true, 0],
    [false, 1],
  ] as const) {
    const controller = new AbortController();
    const breaker = circuitBreaker();
    const query = breaker(async (_signal) => {
      await clock.sleep(20);
      if (callerAborts) controller.abort();
      throw new DOMException('stopped', 'AbortError');
    });
    const job = timeout({ ms: 10 })(() => query(controller.signal));
    await assert.rejects(clock.run(job()), { name: 'TimeoutError' });
    await clock.advance(10);
    assert.equal(breaker.stats.failures, failures);
  }
});
