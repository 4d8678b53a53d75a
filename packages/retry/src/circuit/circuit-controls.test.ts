import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CircuitOpenError, circuitBreaker } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';

function guarded(options) {
  const breaker = circuitBreaker(options);
  const call = breaker((works) => works || assert.fail('down'));
  return { breaker, call, fail: () => assert.throws(() => call(false), /down/) };
}

test('stats count the window, and an update keeps what has been counted', async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const { breaker, call, fail } = guarded({ windowMs: 1000 });
  call(true);
  fail();
  breaker.update({ windowMs: 60_000, minCalls: 3, probes: undefined });
  await clock.advance(5000);
  assert.deepEqual(breaker.stats, { state: 'closed', calls: 2, failures: 1 });
  fail();
  assert.deepEqual(breaker.stats, { state: 'open', calls: 0, failures: 0 });
});

test('a shorter window forgets sooner', async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const { breaker, fail } = guarded({ windowMs: Infinity });
  fail();
  breaker.update({ windowMs: 100 });
  await clock.advance(100);
  assert.equal(breaker.stats.calls, 0);
});

test('an update reaches a circuit that is open or probing', async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const { breaker, call, fail } = guarded({ minCalls: 1, probes: 5 });
  fail();
  await clock.advance(100);
  assert.throws(() => call(true), CircuitOpenError);
  breaker.update({ fallback: () => 'stale' });
  assert.equal(call(true), 'stale');
  breaker.update({ openMs: 100 });
  assert.deepEqual([call(true), call(true), breaker.stats.state], [true, true, 'half_open']);
  breaker.update({ probes: 1 });
  assert.deepEqual([call(true), breaker.stats.state], [true, 'closed']);
});

test('a bad update names the option, and changes nothing', () => {
  using _ = captureTelemetry();
  const { breaker, fail } = guarded({});
  assert.throws(
    () => breaker.update({ minCalls: 1, failureRate: 2 }),
    /option failureRate must be/,
  );
  assert.throws(() => breaker.update({ minCalls: 1, name: 'other' } as any), /unknown option name/);
  fail();
  assert.equal(breaker.stats.state, 'closed');
});

test('two circuits of one name are two series', async () => {
  using t = captureTelemetry();
  const circuits = [1, 2].map(() => guarded({ name: 'twin', minCalls: 1 }));
  circuits[0].call(true);
  circuits[1].fail();
  assert.deepEqual(
    (await t.metrics('callwrap.circuit.state'))
      .filter(({ attributes }) => attributes['code.function.name'] === 'twin')
      .map(({ attributes, value }) => [attributes['callwrap.circuit.id'], value]),
    [
      [undefined, 0],
      [2, 2],
    ],
  );
  assert.equal(circuits[0].call(true), true);
});
