import assert from 'node:assert/strict';
import { afterEach, beforeEach, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { currentSignal } from '@callwrap/core';
import { CircuitOpenError, circuitBreaker, isTransient, retry, timeout } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';

let t;
let clock;
let serial = 0;
beforeEach(() => {
  t = captureTelemetry();
  clock = fakeClock();
});
afterEach(() => {
  clock.restore();
  t.restore();
});

const ok = () => 'ok';
const fail = () => Promise.reject(new Error('down'));

/** `send(work)` gives the result, `failed` or `open`. */
function guarded(options = {}) {
  const name = `dependency ${++serial}`;
  const call = circuitBreaker({ name, ...options })(async (work) => work());
  const send = (work) =>
    call(work).catch((error) => (error instanceof CircuitOpenError ? 'open' : 'failed'));
  const repeat = async (times, work) => {
    for (let i = 0; i < times; i++) await send(work);
  };
  const state = async () =>
    (await t.metrics('callwrap.circuit.state')).find(
      (point) => point.attributes['code.function.name'] === name,
    ).value;
  return { call, send, repeat, state };
}

async function halfOpen(options = {}) {
  const circuit = guarded({ minCalls: 1, ...options });
  await circuit.send(fail);
  await clock.advance(10_000);
  return circuit;
}

test('opens at half of ten calls, refuses for ten seconds, and closes after a good probe', async () => {
  const { call, send, repeat, state } = guarded();
  await repeat(5, ok);
  await repeat(4, fail);
  assert.equal(await state(), 0);
  await send(fail);
  assert.equal(await state(), 2);
  await clock.advance(9999);
  await assert.rejects(call(assert.fail), { name: 'CircuitOpenError', retryAfterMs: 1 });
  await clock.advance(1);
  assert.equal(await state(), 1);
  assert.equal(await send(ok), 'ok');
  assert.equal(await state(), 0);
  const events = t
    .logs()
    .filter((line) => line.policy)
    .map((line) => line.event);
  assert.deepEqual(events, [
    'circuit_tripped',
    'circuit_open',
    'circuit_half_open',
    'circuit_closed',
  ]);
});

test('stays closed below the rate, and forgets failures older than the window', async () => {
  const { repeat, state } = guarded();
  await repeat(9, fail);
  await clock.advance(30_000);
  await repeat(6, ok);
  await repeat(5, fail);
  assert.equal(await state(), 0);
});

test('a failed probe opens it again', async () => {
  const { send } = await halfOpen();
  assert.deepEqual([await send(fail), await send(ok)], ['failed', 'open']);
});

test('admits only `probes` calls at once, and all must succeed', async () => {
  const { send, state } = await halfOpen({ probes: 2 });
  const results = Promise.all([send(() => clock.sleep(10)), send(() => clock.sleep(20)), send(ok)]);
  await clock.advance(10);
  assert.equal(await state(), 1);
  assert.deepEqual(await clock.run(results), [undefined, undefined, 'open']);
  assert.equal(await state(), 0);
});

test('a probe that ends in an ignored error or a cancellation makes room for the next', async () => {
  const { send } = await halfOpen({ on: (error) => error.message === 'down' });
  await send(() => Promise.reject(new Error('not found')));
  await send(() => Promise.reject(new DOMException('', 'AbortError')));
  assert.equal(await send(ok), 'ok');
});

test('a probe that never ends is written off after openMs', async () => {
  const { send, state } = await halfOpen();
  send(() => new Promise(() => {}));
  assert.equal(await send(ok), 'open');
  await clock.advance(10_000);
  assert.equal(await send(ok), 'ok');
  assert.equal(await state(), 0);
});

test('an old call that fails late does not reopen a recovered circuit', async () => {
  const { send, state } = guarded({ minCalls: 1 });
  const old = send(() => clock.sleep(15_000).then(fail));
  await send(fail);
  await clock.advance(10_000);
  await send(ok);
  assert.equal(await clock.run(old), 'failed');
  assert.equal(await state(), 0);
});

test('errors outside `on` count as answers, and cancellations not at all', async () => {
  const { repeat, state } = guarded({ minCalls: 4, on: (error) => error.message === 'down' });
  await repeat(3, () => Promise.reject(new Error('not found')));
  await repeat(9, () => Promise.reject(new DOMException('', 'AbortError')));
  await repeat(2, fail);
  assert.equal(await state(), 0);
  await repeat(1, fail);
  assert.equal(await state(), 2);
});

test('onResult counts a result as a failure, and still returns it', async () => {
  const { send } = guarded({ minCalls: 1, onResult: (status) => status === 503 });
  assert.deepEqual([await send(() => 503), await send(ok)], [503, 'open']);
});

test('a timeout counts as a failure, whether it is below or above', async () => {
  const hang = () =>
    new Promise((_, reject) =>
      currentSignal().addEventListener('abort', (event: any) => reject(event.target.reason)),
    );
  const limit = timeout({ ms: 5 });
  for (const call of [
    circuitBreaker({ minCalls: 1 })(limit(hang)),
    limit(circuitBreaker({ minCalls: 1 })(hang)),
  ]) {
    await assert.rejects(clock.run(call()), /timed out/);
    await assert.rejects(call(), CircuitOpenError);
  }
});

test('a timeout above counts also if the work answers it with an AbortError of its own', async () => {
  for (const on of [undefined, isTransient]) {
    const hang = () => sleep(60_000, undefined, { signal: currentSignal() });
    const call = timeout({ ms: 5 })(circuitBreaker({ minCalls: 1, on })(hang));
    await assert.rejects(clock.run(call()), /timed out/);
    await assert.rejects(clock.run(call()), CircuitOpenError);
  }
});

test("a caller's abort is no failure, also if a `signal` option below picks it up", async () => {
  for (const on of [undefined, isTransient]) {
    const limit = timeout({ ms: 5, signal: (signal) => signal });
    const call = circuitBreaker({ minCalls: 1, on })(limit(async (_signal?) => 'ok'));
    const reason = new DOMException('the caller gave up', 'TimeoutError');
    await assert.rejects(call(AbortSignal.abort(reason)), (error) => error === reason);
    assert.equal(await call(), 'ok');
  }
});

test('one decorator value is one circuit, and the fallback answers for it with the receiver and arguments', async () => {
  const upstream = circuitBreaker({
    minCalls: 1,
    fallback(id) {
      return `${this.stale} ${id}`;
    },
  });
  class Prices {
    stale = 'stale';
    @upstream async load(_id) {
      return fail();
    }
    @upstream peek(_id) {
      return 'fresh';
    }
  }
  const prices = new Prices();
  await assert.rejects(prices.load(1), /down/);
  assert.equal(await prices.load(2), 'stale 2');
  assert.equal(prices.peek(3), 'stale 3');
});

test('a synchronous function is refused by a throw, and retry does not hammer an open circuit', () => {
  const call = retry({ attempts: 5 })(circuitBreaker({ minCalls: 2 })(() => assert.fail('down')));
  assert.throws(call, CircuitOpenError);
  assert.equal(t.logs('circuit_open').length, 1);
});
