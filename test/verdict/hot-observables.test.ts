// `from(query())` sends its query when the function runs, and not when somebody subscribes. The
// test runner fails a file in which a rejection goes unhandled.
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, beforeEach, describe, test } from 'node:test';
import {
  authorize,
  CircuitOpenError,
  cached,
  circuitBreaker,
  concurrency,
  defineDecorator,
  RateLimitError,
  rateLimit,
  retry,
  timed,
  timeout,
  traced,
  withSignal,
} from 'callwrap';
import { captureTelemetry, fakeClock } from 'callwrap/testing';
import { catchError, concat, defer, forkJoin, from, lastValueFrom, map, NEVER, of } from 'rxjs';
import { tick } from './collect.ts';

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

/** Each query takes 10 ms, and the first `failures` of them reject. */
function database(failures = 0) {
  const seen = { sent: 0, running: 0, most: 0 };
  async function query() {
    const n = ++seen.sent;
    seen.most = Math.max(seen.most, ++seen.running);
    await clock.sleep(10);
    seen.running--;
    if (n <= failures) throw new RangeError(`failure ${n}`);
    return n;
  }
  return { seen, query };
}

const three = (make) => [1, 2, 3].map(() => make());
const endOf = (observable) => lastValueFrom(observable).catch((error) => error.name);
const awaitedEndOf = async (call) => {
  try {
    return await lastValueFrom(await call());
  } catch (error) {
    return error.name;
  }
};

/** Three callers, who differ in how soon they subscribe. */
const CALLERS = {
  'each subscribes at once': [false, (call) => three(() => endOf(call()))],
  'all call first, as in forkJoin': [false, (call) => three(call).map(endOf)],
  'each awaits the result first, as Nest does': [false, (call) => three(() => awaitedEndOf(call))],
  'the function is async': [true, (call) => three(() => awaitedEndOf(call))],
};

for (const [title, [isAsync, callThrice]] of Object.entries<any>(CALLERS)) {
  const hot = (query): any => (isAsync ? async () => from(query()) : () => from(query()));
  const ends = (call) => clock.run(Promise.all(callThrice(call)));

  describe(title, () => {
    test('an open circuit sends no query, and a half-open one a single probe', async () => {
      const { seen, query } = database(Infinity);
      const call = circuitBreaker({ minCalls: 3 })(hot(query));
      assert.deepEqual(await ends(call), Array(3).fill('RangeError'));
      assert.deepEqual(await ends(call), Array(3).fill('CircuitOpenError'));
      assert.deepEqual([seen.sent, t.logs('circuit_open').length], [3, 3]);
      await clock.advance(10_000);
      assert.deepEqual(await ends(call), ['RangeError', 'CircuitOpenError', 'CircuitOpenError']);
      await clock.advance(100);
      assert.equal(seen.sent, 4);
    });

    for (const [where, above] of Object.entries<any>({
      alone: (fn) => fn,
      'below others': (fn) => timed({ streams: true })(timeout({ ms: 100 })(circuitBreaker(fn))),
    })) {
      test(`concurrency ${where} lets one query run at a time`, async () => {
        const { seen, query } = database(2);
        const limit = concurrency({ max: 1 });
        const call = above(limit(hot(query)));
        assert.deepEqual(await ends(call), ['RangeError', 'RangeError', 3]);
        assert.deepEqual(await ends(call), [4, 5, 6]);
        assert.deepEqual([seen.most, limit.stats], [1, { running: 0, queued: 0 }]);
      });
    }

    test('a call that is refused, or times out in the queue, sends nothing', async () => {
      for (const [decorate, error] of [
        [concurrency({ max: 1, maxQueue: 0 }), 'ConcurrencyLimitError'],
        [concurrency({ max: 1, maxWaitMs: 5 }), 'ConcurrencyLimitError'],
        [(fn) => timeout({ ms: 50 })(rateLimit({ limit: 1, perMs: 99 })(fn)), 'RateLimitError'],
      ] as any) {
        const { seen, query } = database(1);
        assert.deepEqual(await ends(decorate(hot(query))), ['RangeError', error, error]);
        await clock.advance(100);
        assert.equal(seen.sent, 1);
      }
    });
  });
}

for (const isAsync of [false, true]) {
  for (const maxQueue of [0, 10]) {
    const kind = `${isAsync ? 'an async' : 'a plain'} function with maxQueue ${maxQueue}`;
    test(`if nobody subscribes, ${kind} has run, and blocks no later call`, async () => {
      const { seen, query } = database();
      const limit = concurrency({ max: 1, maxQueue });
      const call: any = limit(isAsync ? async () => from(query()) : () => from(query()));
      await call();
      assert.equal(seen.sent, 1);
      await call();
      await call();
      await tick();
      assert.deepEqual([seen.sent, limit.stats], [3, { running: 0, queued: 0 }]);
      await call();
      assert.equal(await clock.run(awaitedEndOf(call)), 5);
    });
  }
}

test('a call under an aborted signal runs nothing', async () => {
  for (const policy of [retry, timeout({ ms: 50 }), concurrency({ max: 1 })] as any) {
    const { seen, query } = database();
    const call = policy(() => from(query()));
    await clock.run(endOf(call()));
    assert.equal(await endOf(withSignal(AbortSignal.abort(), call)), 'AbortError');
    await tick();
    assert.equal(seen.sent, 1);
  }
});

test('a call that was refused can be subscribed to later, and its function then runs once', async () => {
  const { seen, query } = database(1);
  const call = circuitBreaker({ minCalls: 1 })(() => from(query()));
  await clock.run(endOf(call()));
  const later = call();
  await assert.rejects(lastValueFrom(later), CircuitOpenError);
  await clock.advance(10_000);
  assert.deepEqual([await clock.run(endOf(later)), await endOf(later), seen.sent], [2, 2, 2]);
});

test("a user's own per-subscription layer keeps the function from running too", async () => {
  let isOpen = true;
  const gate = defineDecorator(
    'gate',
    () => (call, next) => (isOpen ? next() : call.refuse(new RangeError('shut'))),
    { perSubscription: true },
  );
  const { seen, query } = database();
  const call = gate(() => from(query()));
  assert.equal(await clock.run(endOf(call())), 1);
  isOpen = false;
  assert.deepEqual([await endOf(call()), seen.sent], ['RangeError', 1]);
});

test('a query that is made through the same limit borrows the slot', async () => {
  const { query } = database(1);
  const limit = concurrency({ max: 1 });
  const load = limit(query);
  const call = limit(() => from(load()));
  const ends = Promise.all(three(call).map(endOf));
  assert.deepEqual(await clock.run(ends), ['RangeError', 2, 3]);
});

describe('below retry', () => {
  const patient = retry({ attempts: 5, backoff: () => 1, maxRetryAfterMs: 0 });

  test('each attempt takes quota, as for a promise', async () => {
    for (const kind of ['plain', 'async', 'promise']) {
      const { seen, query } = database(Infinity);
      const limit = rateLimit({ limit: 2, perMs: 60_000 });
      const work = { plain: () => defer(query), async: async () => defer(query), promise: query };
      const result = patient(limit(work[kind]))();
      const end = kind === 'promise' ? result : lastValueFrom(await result);
      await assert.rejects(clock.run(end), RateLimitError);
      assert.deepEqual([seen.sent, limit.stats], [2, { admitted: 2, refused: 1, queued: 0 }], kind);
    }
  });

  test('an attempt waits for its turn', async () => {
    const { query } = database(2);
    const limit: any = rateLimit({ limit: 1, perMs: 100, maxWaitMs: 500 });
    assert.equal(await clock.run(endOf(patient(limit(() => defer(query)))())), 3);
    assert.deepEqual([clock.now(), limit.stats.admitted], [210, 3]);
  });

  test('each attempt is authorized, and the function still runs once', async (context) => {
    const { seen, query } = database(Infinity);
    const work = context.mock.fn(() => defer(query));
    const call = patient(authorize({ allow: () => seen.sent < 2 })(() => work()));
    assert.equal(await clock.run(endOf(call())), 'ForbiddenError');
    assert.deepEqual([seen.sent, work.mock.callCount()], [2, 1]);
  });

  test("a user's layer gets an Observable for each attempt, made from its own arguments", async () => {
    const { query } = database(2);
    const scaled = defineDecorator('scaled', () => (call, next) => {
      call.args = [call.args[0] * 10];
      return next().pipe(map((n: number) => -n));
    });
    const work = (factor) => defer(query).pipe(map((n) => n * factor));
    assert.equal(await clock.run(endOf(patient(scaled(work))(2))), -60);
  });
});

test('an Observable that comes from a cache is still retried', async () => {
  const { query } = database(2);
  const call = cached(retry({ backoff: () => 1 })(async () => defer(query)));
  await call();
  assert.equal(await clock.run(endOf(await call())), 3);
});

test('a circuit below a timeout counts an Observable that stalls after its first value', async () => {
  const breaker = circuitBreaker();
  const stalls = () => concat(of(1), NEVER);
  assert.equal(await clock.run(endOf(timeout({ ms: 50 })(breaker(stalls))())), 'TimeoutError');
  await tick();
  assert.equal(breaker.stats.failures, 1);
});

test("a refusal's event goes to the span of the subscriber", async () => {
  const call = circuitBreaker({ minCalls: 1, fallback: () => of('stale') })((): any =>
    from(database(1).query()),
  );
  await clock.run(endOf(call()));
  const result = call();
  assert.equal(await traced({ name: 'subscriber' })(() => endOf(result))(), 'stale');
  assert.deepEqual(
    t.spans('subscriber')[0].events.map((event) => event.name),
    ['circuit_open'],
  );
});

describe("a user's layer below a policy", () => {
  const layer = (run) => defineDecorator('own', () => run);

  test('may copy the arguments, and the function still runs once', async () => {
    const copying = layer((call, next) => {
      call.args = [{ ...call.args[0] }];
      return next();
    });
    for (const above of [timeout({ ms: 50 }), traced({ streams: true }), retry] as any) {
      const { seen, query } = database(Infinity);
      const result = above(copying((_order) => from(query())))({ id: 1 });
      const ends = await clock.run(Promise.all([endOf(result), endOf(result)]));
      assert.deepEqual([ends, seen.sent], [['RangeError', 'RangeError'], 1]);
    }
  });

  test('may run the function again itself', async () => {
    const { query } = database(1);
    const twice = layer((_call, next) => next().pipe(catchError(() => next())));
    assert.equal(await clock.run(endOf(timeout({ ms: 50 })(twice(() => from(query())))())), 2);
  });

  test('may run the function for several arguments, also if the call was postponed', async () => {
    const { query } = database();
    const everywhere = layer((call, next) =>
      forkJoin(['eu', 'us'].map((region) => Object.assign(call, { args: [region] }) && next())),
    );
    const call = concurrency({ max: 1 })(everywhere((region?) => from(query().then(() => region))));
    assert.deepEqual(
      await clock.run(Promise.all(three(call).map(endOf))),
      Array(3).fill(['eu', 'us']),
    );
  });

  test('may turn the Observable into a promise', async () => {
    const { query } = database();
    const promising = layer((_call, next) => lastValueFrom(next()));
    const call = concurrency({ max: 1 })(promising(() => defer(query)));
    assert.deepEqual(await clock.run(Promise.all(three(call))), [1, 2, 3]);
  });
});

test('a function that has run twice for a call does not run again for a further subscriber', async () => {
  const { seen, query } = database();
  const results = [() => null, () => from(query())];
  const patient: any = retry({ onResult: (result) => result === null, backoff: () => 1 });
  const result = await clock.run(patient(async () => results.shift()())());
  const ends = await clock.run(Promise.all(three(() => endOf(result))));
  assert.deepEqual([ends, seen.sent], [[1, 1, 1], 1]);
});

test('a further subscriber does not put an expired result back into a cache', async () => {
  let price = 1;
  const call = timeout({ ms: 50 })(cached({ ttlMs: 10 })(() => of(price)));
  const old = call();
  await endOf(old);
  price = 2;
  await clock.advance(10);
  assert.deepEqual([await endOf(old), await endOf(call())], [1, 2]);
});

test("a function that was postponed runs in its caller's context", async () => {
  const { query } = database();
  const tenant = new AsyncLocalStorage();
  const call = concurrency({ max: 1 })(() => {
    const id = tenant.getStore();
    return from(query().then(() => id));
  });
  const results = ['a', 'b', 'c'].map((id) => tenant.run(id, call));
  assert.deepEqual(await clock.run(Promise.all(results.map(endOf))), ['a', 'b', 'c']);
});

test('a postponed function that throws has run once, and its subscriber gets the error', async (context) => {
  const work = context.mock.fn((isBad?) => (isBad ? assert.fail() : of(1)));
  const call = concurrency({ max: 1 })((isBad?) => work(isBad));
  call();
  const result = call(true);
  await tick();
  assert.deepEqual([await endOf(result), work.mock.callCount()], ['AssertionError', 2]);
});

test('the first call of a function is not queued behind a slot that is only reserved', async () => {
  const limit = concurrency({ max: 1 });
  const results = ['users', 'orders'].map((name) => limit(() => of(name))());
  assert.deepEqual(await Promise.all(results.map(endOf)), ['users', 'orders']);
});

test('following an Observable does not charge a limit for a further subscriber', async () => {
  const result = traced({ streams: true })(rateLimit({ limit: 1, perMs: 99 })(() => of(1)))();
  assert.deepEqual([await endOf(result), await endOf(result)], [1, 1]);
});

test('an async function that has been admitted as the probe holds that place', async () => {
  const { seen, query } = database(Infinity);
  const call = circuitBreaker({ minCalls: 1 })(async () => defer(query));
  await clock.run(awaitedEndOf(call));
  await clock.advance(10_000);
  const probe = await call();
  await assert.rejects(call(), CircuitOpenError);
  assert.deepEqual([await clock.run(endOf(probe)), seen.sent], ['RangeError', 2]);
});
