import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, test } from 'node:test';
import { CallwrapError, traced, withSignal } from '@callwrap/core';
import { retry, retryBudget } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { timed } from '@callwrap/timing';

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

/** Fails `failures` times, each with a new error, and notes the time of every attempt. */
function flaky(failures, makeError = (n): unknown => new Error(`failure ${n}`)) {
  const times: number[] = [];
  const errors: unknown[] = [];
  async function work() {
    if (times.push(clock.now()) > failures) return 'done';
    errors.push(makeError(times.length));
    throw errors.at(-1);
  }
  return { work, times, errors };
}
const is = (expected) => (error) => error === expected;
const delays = () => t.logs('retry').map((line) => line.delay_ms);
const steady = { jitter: 'none' } as const;

test('makes three attempts by default, and rethrows the last error itself', async () => {
  const { work, errors } = flaky(9);
  await assert.rejects(clock.run(retry(work)()), (error) => error === errors[2]);
  assert.equal(errors.length, 3);
  assert.deepEqual(
    t.logs('retry_exhausted').map((line) => [line.attempt, line.reason]),
    [[3, 'attempts']],
  );
});

test('backs off exponentially up to maxMs', async () => {
  const { work, times } = flaky(4);
  assert.equal(
    await clock.run(retry({ attempts: 5, backoff: { ...steady, maxMs: 500 } })(work)()),
    'done',
  );
  assert.deepEqual(times, [0, 100, 300, 700, 1200]);
});

test('full jitter stays between 1 ms and the plain delay, and varies', async () => {
  await clock.run(retry({ attempts: 20, backoff: { factor: 1 } })(flaky(19).work)());
  assert.ok(delays().every((ms) => ms >= 1 && ms <= 100));
  assert.ok(new Set(delays()).size > 10);
});

test('decorrelated jitter stays between initialMs and three times the last delay', async () => {
  await clock.run(
    retry({ attempts: 15, backoff: { jitter: 'decorrelated', maxMs: 2000 } })(flaky(14).work)(),
  );
  assert.equal(delays().length, 14);
  delays().reduce((last, ms) => {
    assert.ok(ms >= 100 && ms <= Math.min(2000, last * 3), `${ms} after ${last}`);
    return ms;
  }, 100);
});

test('a backoff function gets the attempt and the error; a bad answer falls back, with a warning', async (context) => {
  const warn = context.mock.method(process, 'emitWarning', () => {});
  const { work, errors } = flaky(2);
  const seen: unknown[] = [];
  const backoff = (attempt, error) => (seen.push([attempt, error]) === 1 ? 7 : Number.NaN);
  await clock.run(retry({ backoff })(work)());
  assert.deepEqual(seen, [
    [1, errors[0]],
    [2, errors[1]],
  ]);
  assert.equal(delays()[0], 7);
  assert.ok(delays()[1] >= 1 && delays()[1] <= 200);
  assert.match(warn.mock.calls[0].arguments[0], /backoff.*got NaN/);
});

test('attempt 2,000 still waits maxMs, and a zero delay stays zero', async () => {
  for (const [initialMs, last] of [
    [100, 10_000],
    [0, 0],
  ]) {
    const { work, times } = flaky(2000, () => 'no');
    await clock.run(
      retry({ attempts: 2001, span: false, backoff: { ...steady, initialMs } })(work)(),
    );
    assert.equal(times[2000] - times[1999], last);
  }
});

test('`on` takes a class, a list or a predicate', async () => {
  class Busy extends Error {}
  for (const on of [Busy, [RangeError, Busy], (error) => error instanceof Busy]) {
    const { work, errors } = flaky(9, (n) => (n === 1 ? new Busy() : new TypeError()));
    await assert.rejects(clock.run(retry({ on, attempts: 9 })(work)()), TypeError);
    assert.equal(errors.length, 2);
  }
});

test('a predicate that throws or rejects leaves the error as it is, with a warning', async (context) => {
  const warn = context.mock.method(process, 'emitWarning', () => {});
  for (const on of [() => assert.fail('bug'), async () => assert.fail('bug')]) {
    const { work, errors } = flaky(9);
    await assert.rejects(retry({ on: on as any })(work)(), (error) => error === errors[0]);
  }
  assert.equal(warn.mock.callCount(), 2);
});

test('by default cancellation and final refusals are not retried, and other refusals are', async () => {
  const refusal = (retryable) =>
    new (class extends CallwrapError {
      retryable = retryable;
    })();
  for (const [error, attempts] of [
    [new DOMException('', 'AbortError'), 1],
    [refusal(false), 1],
    [refusal(true), 3],
    [undefined, 3],
  ]) {
    const { work, times } = flaky(9, () => error);
    await assert.rejects(clock.run(retry(work)()), is(error));
    assert.equal(times.length, attempts);
  }
});

test('onResult retries a result and returns the last one', async () => {
  let n = 0;
  const poll = retry({ onResult: (value) => value < 99 })(async () => ++n);
  assert.equal(await clock.run(poll()), 3);
  assert.deepEqual(
    t.spans().map((span) => span.attributes['callwrap.rejected_result']),
    [true, true, true, undefined],
  );
});

test('a synchronous function is retried at once and stays synchronous', () => {
  let n = 0;
  const parse = retry(() => (++n < 3 ? assert.fail('not yet') : n));
  assert.equal(parse(), 3);
  assert.deepEqual(delays(), [0, 0]);
  assert.throws(
    retry(() => assert.fail('never')),
    /never/,
  );
});

test('a first-time success is one span; after a failure each attempt is a child that parents its work', async () => {
  await retry(flaky(0).work)();
  assert.deepEqual(
    t.spans().map((span) => span.name),
    ['work'],
  );
  t.reset();

  const { work } = flaky(2);
  const inner = traced(function inner() {});
  await clock.run(
    retry({ name: 'call', backoff: steady })(() => {
      inner();
      return work();
    })(),
  );
  const [call] = t.spans('call');
  const attempts = t.spans('call attempt');
  assert.deepEqual(
    attempts.map((span) => [
      span.attributes['callwrap.attempt'],
      span.status.code,
      span.events.length,
      span.parentSpanContext.spanId,
    ]),
    [
      [1, 2, 1],
      [2, 2, 1],
      [3, 0, 0],
    ].map((row) => [...row, call.spanContext().spanId]),
  );
  assert.deepEqual(
    t.spans('inner').map((span) => span.parentSpanContext.spanId),
    [call, attempts[1], attempts[2]].map((span) => span.spanContext().spanId),
  );
  assert.equal(call.status.code, 0);
  assert.equal(call.attributes['callwrap.wait_ms'], 300);
  assert.deepEqual(call.events[0].attributes, {
    attempt: 1,
    delay_ms: 100,
    'callwrap.policy': 'retry',
    'error.type': 'Error',
  });
  const [count] = await t.metrics('callwrap.policy.events');
  assert.deepEqual(
    [count.value, count.attributes],
    [2, { 'code.function.name': 'call', 'callwrap.policy': 'retry', 'callwrap.event': 'retry' }],
  );
  const [wait] = await t.metrics('callwrap.policy.wait.duration');
  assert.deepEqual([wait.count, wait.value.toFixed(3)], [2, '0.300']);
});

test('each error is recorded once: a retried one on its attempt, the last on the call, neither if an inner call has', async () => {
  const recorded = () =>
    t
      .spans()
      .flatMap((span) => span.events.filter((e) => e.name === 'exception').map(() => span.name));
  await assert.rejects(clock.run(retry(flaky(9).work)()));
  assert.deepEqual(recorded(), ['work attempt', 'work attempt', 'work']);
  t.reset();
  const inner = traced({ name: 'inner' })(flaky(9).work);
  await assert.rejects(clock.run(retry(() => inner())()));
  assert.deepEqual(recorded(), ['inner', 'inner', 'inner']);
});

test('timed above retry times the whole call, and below it each attempt', async () => {
  const once = retry({ backoff: steady });
  await clock.run(timed({ name: 'whole' })(once(flaky(2).work))());
  await clock.run(once(timed({ name: 'each' })(flaky(2).work))());
  const points = await t.metrics('callwrap.call.duration');
  assert.deepEqual(
    points.map((point) => [...Object.values(point.attributes), point.count, point.value]),
    [
      ['whole', 1, 0.3],
      ['each', 'Error', 2, 0],
      ['each', 1, 0],
    ],
  );
});

test('onRetry gets the receiver and the facts', async () => {
  const { work, errors } = flaky(1);
  const seen: unknown[] = [];
  const self = {};
  const call = retry({
    backoff: steady,
    onRetry(info) {
      seen.push(this, info);
    },
  })(work as any);
  await clock.run(call.call(self, 'a'));
  assert.deepEqual(seen, [
    self,
    { name: 'work', args: ['a'], attempt: 1, delayMs: 100, error: errors[0] },
  ]);
});

for (const source of ['ambient', 'option']) {
  for (const [moment, abortAt, attempts] of [
    ['before the call', -1, 0],
    ['during an attempt', 20, 1],
    ['during backoff', 80, 1],
  ] as const) {
    test(`an abort ${moment} ends the call at once with the caller's reason (${source} signal)`, async () => {
      const controller = new AbortController();
      const reason = new DOMException('the caller gave up', 'TimeoutError');
      let n = 0;
      const call = retry({ backoff: steady, signal: (signal) => signal })(async (_signal?) => {
        n++;
        await clock.sleep(50);
        throw new Error('late');
      });
      if (abortAt < 0) controller.abort(reason);
      else clock.schedule(() => controller.abort(reason), abortAt);
      const result =
        source === 'option' ? call(controller.signal) : withSignal(controller.signal, call);
      await assert.rejects(clock.run(result), is(reason));
      assert.equal(clock.now(), Math.max(0, abortAt));
      await clock.advance(10_000);
      assert.equal(n, attempts);
      assert.equal(t.spans('anonymous')[0].attributes['callwrap.cancelled'], true);
      assert.deepEqual(t.logs('error'), []);
      assert.equal(getEventListeners(controller.signal, 'abort').length, 0);
    });
  }
}

test('maxElapsedMs gives up instead of sleeping past it', async () => {
  const { work, times } = flaky(9);
  await assert.rejects(
    clock.run(retry({ attempts: Infinity, backoff: steady, maxElapsedMs: 650 })(work)()),
  );
  assert.deepEqual([times, clock.now()], [[0, 100, 300], 300]);
  assert.equal(t.logs('retry_exhausted')[0].reason, 'elapsed');
});

test('skipExhausted leaves alone what an inner retry gave up on, even wrapped, but not the same object thrown later', async () => {
  const shared = new Error('down');
  const { work, times } = flaky(99, () => shared);
  const inner = retry(work);
  const outer = retry({ skipExhausted: true })(() =>
    inner().catch((cause) => Promise.reject(new Error('wrapped', { cause }))),
  );
  await assert.rejects(clock.run(outer()), /wrapped/);
  assert.equal(times.length, 3);
  await assert.rejects(clock.run(retry({ skipExhausted: true })(work)()));
  assert.equal(times.length, 6);
});

test('a budget is shared, earned by calls, and forgets after ten seconds', async () => {
  const budget = retryBudget({ ratio: 0.1, minPerSecond: 0 });
  const healthy = retry({ budget })(() => 1);
  for (let i = 0; i < 29; i++) healthy();
  assert.equal(budget.available, 2);
  const { work, times } = flaky(99);
  await assert.rejects(clock.run(retry({ budget, attempts: 9 })(work)()));
  assert.equal(times.length, 4);
  assert.equal(t.logs('retry_exhausted')[0].reason, 'budget');
  for (let i = 0; i < 50; i++) healthy();
  await clock.advance(11_000);
  assert.equal(budget.available, 0);
  assert.equal(retryBudget().available, 10);
});

test('under one budget a nested call earns nothing twice, while a fan-out earns for each branch', () => {
  const budget = retryBudget({ ratio: 1, minPerSecond: 0 });
  const leaf = retry({ budget })(() => {});
  retry({ budget })(() => leaf())();
  assert.equal(budget.available, 1);
  retry({ budget })(() => [leaf(), leaf(), leaf()])();
  assert.equal(budget.available, 4);
});

test('wrong options and targets are refused at decoration', () => {
  assert.throws(() => retry({ attempts: 0 }), {
    name: 'RangeError',
    message: 'retry: option attempts must be a whole number of at least 1, or Infinity, got 0',
  });
  assert.throws(() => retry({ retries: 2 } as any), /unknown option retries.*attempts/);
  assert.throws(
    () => retry({ backoff: { jitter: 'some' as any } }),
    /jitter must be one of 'full'/,
  );
  assert.throws(() => retry({ backoff: { initialMs: 9, maxMs: 1 } }), /at most maxMs/);
  assert.throws(() => retry({ budget: { available: 1 } }), /retryBudget/);
  assert.throws(() => retryBudget({ ratio: -1 }), RangeError);
  assert.throws(() => retry(function* rows() {}), /retry cannot decorate rows: a generator/);
});
