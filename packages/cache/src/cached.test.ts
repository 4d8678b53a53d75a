import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { cached, cacheFor } from '@callwrap/cache';
import { authorize } from '@callwrap/guard';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { timed } from '@callwrap/timing';

test('a hit gives the very value, synchronously for a synchronous function', () => {
  const find = cached((id: unknown) => ({ id }));
  assert.equal(find(1), find(1));
  assert.equal(find({ a: 1, b: 2 }), find({ b: 2, a: 1 }));
  assert.deepEqual([find('1'), find(0), find(-0)], [{ id: '1' }, { id: 0 }, { id: -0 }]);
});

test('undefined, null and 0 are cached', async () => {
  for (const value of [undefined, null, 0]) {
    let runs = 0;
    const now = cached(() => (runs++ > 1 ? 'again' : value));
    const later = cached(async () => (runs++ > 1 ? 'again' : value));
    assert.deepEqual([now(), await later(), now(), await later()], Array(4).fill(value));
  }
});

test('a throw or rejection is not cached, even for the very next call', async () => {
  using _ = captureTelemetry();
  const error = new Error('down');
  const failOnce = () => {
    let runs = 0;
    return () => {
      if (runs++ === 0) throw error;
      return 'up';
    };
  };
  const now = cached(failOnce());
  assert.throws(now, (thrown) => thrown === error);
  assert.equal(now(), 'up');
  const body = failOnce();
  const later = cached(async () => body());
  assert.equal(await later().catch(later), 'up');
});

test('a hit is a promise exactly if the function gave one for that key', async () => {
  const find = cached((id: number) => (id > 0 ? Promise.resolve(id) : id));
  await find(1);
  find(0);
  assert.ok(find(1) instanceof Promise);
  assert.deepEqual([await find(1), find(0), cacheFor(find).stats.hits], [1, 0, 3]);
});

test('a lazy thenable is started once', async () => {
  let started = 0;
  const query = cached(() => ({ then: (resolve: any) => resolve(++started) }));
  assert.deepEqual([await query(), await query()], [1, 1]);
});

test('an entry lives for ttlMs from the end of its load, whatever the wall clock does', async () => {
  using clock = fakeClock();
  let runs = 0;
  const load = cached({ ttlMs: 100 })(() => clock.sleep(500).then(() => ++runs));
  await clock.run(load());
  clock.setWallTime(0);
  await clock.advance(99);
  assert.equal(await load(), 1);
  await clock.advance(1);
  assert.equal(await clock.run(load()), 2);
});

test('past max, the least recently used entry goes', () => {
  const loaded: string[] = [];
  const load = cached({ max: 2 })((id: string) => loaded.push(id));
  for (const id of 'abacab') load(id);
  assert.deepEqual(loaded, ['a', 'b', 'c', 'b']);

  const byDefault = cached((id: number) => id);
  for (let id = 0; id < 1500; id++) byDefault(id);
  assert.equal(cacheFor(byDefault).stats.size, 1000);
});

test('key gets this and the arguments, and its value is keyed like an argument', () => {
  class Catalog {
    runs = 0;
    constructor(public tenant: string) {}
    @cached({
      key(this: Catalog, id: number) {
        return [this.tenant, id];
      },
    })
    find(_id: number, _note: string) {
      return ++this.runs;
    }
  }
  const catalog = new Catalog('a');
  assert.deepEqual([catalog.find(1, 'x'), catalog.find(1, 'y')], [1, 1]);
  catalog.tenant = 'b';
  assert.equal(catalog.find(1, 'x'), 2);
  assert.equal(cacheFor(catalog.find).delete(1, ''), true);
  assert.equal(catalog.find(1, 'x'), 3);
});

test('a key option that throws, or gives undefined or a promise, fails the call', async () => {
  using _ = captureTelemetry();
  const load = (key: any) => cached({ key, name: 'load' })(async () => assert.fail('ran'))();
  await assert.rejects(
    load(() => undefined),
    /^TypeError: cached on load: option key must give a value, got undefined$/,
  );
  await assert.rejects(
    load(() => Promise.reject(new Error('ignored'))),
    /got a promise/,
  );
  await assert.rejects(
    load(() => JSON.parse('{')),
    SyntaxError,
  );
});

test('a call whose key is too large runs uncached, with a warning', () => {
  using t = captureTelemetry();
  const sum = cached((items: number[]) => items.reduce((a, b) => a + b));
  const items = Array(20_000).fill(1);
  assert.equal(sum(items), 20_000);
  items[0] = 2;
  assert.equal(sum(items), 20_001);
  assert.deepEqual(
    t.logs('cache_bypass').map(({ level, reason }) => [level, reason]),
    Array(2).fill([40, 'key_too_large']),
  );
});

test('a result that can be read only once is never given to two callers', async () => {
  using t = captureTelemetry();
  const letters = cached(timed(() => ['a', 'b'].values()));
  assert.deepEqual([...letters(), ...letters()], ['a', 'b', 'a', 'b']);

  const page = cached(async () => new Response('body'));
  const responses = [...(await Promise.all([page(), page()])), await page()];
  assert.deepEqual(await Promise.all(responses.map((r) => r.text())), Array(3).fill('body'));

  const stream = cached(() => Readable.from(['a']));
  assert.notEqual(stream(), stream());
  assert.equal(t.logs('cache_bypass')[0]?.reason, 'one_shot_result');
});

test('a function may call itself, with other arguments or the same', () => {
  const fibonacci = cached((n: number): number =>
    n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2),
  );
  assert.equal(fibonacci(70), 190392490709135);
  let depth = 0;
  const again = cached((): number => (depth++ < 2 ? again() + 1 : 0));
  assert.deepEqual([again(), again()], [2, 2]);
});

test('hits and misses show in the span, the log and the metric, without key or value', async () => {
  using t = captureTelemetry();
  const find = cached({ name: 'find' })(async (_email: string) => 'private-value');
  await Promise.all([find('private-key'), find('private-key')]);
  await find('private-key');
  const events = ['cache_miss', 'cache_joined', 'cache_hit'];
  const spans = t.spans('find');
  const lines = t.logs().filter((line) => line.policy === 'cached');
  const points = await t.metrics('callwrap.policy.events');
  assert.deepEqual(spans.map((span) => span.events[0]?.name).sort(), events.toSorted());
  assert.deepEqual(
    lines.map((line) => [line.event, line.level]),
    events.map((event) => [event, 20]),
  );
  assert.deepEqual(
    points.map((point) => [point.attributes['callwrap.event'], point.value]),
    events.map((event) => [event, 1]),
  );
  const all = [t.logs(), await t.metrics(), spans.map((span) => [span.attributes, span.events])];
  assert.doesNotMatch(JSON.stringify(all), /private/);
});

test('cached above authorize is refused at decoration, in every form', () => {
  const allow = authorize({ allow: () => true });
  const refusal = /^TypeError: cached cannot decorate .*Put authorize above cached$/;
  const foreign = (fn: any) => () => fn();
  assert.throws(() => cached(timed(allow(() => 1))), refusal);
  assert.throws(() => {
    class Reports {
      @cached @foreign @allow read() {}
    }
    return Reports;
  }, refusal);
  assert.throws(() => {
    @cached
    class Reports {
      @allow read() {}
    }
    return Reports;
  }, refusal);
  class Fields {
    @cached @allow read = () => 1;
  }
  assert.throws(() => new Fields(), refusal);
});

test('authorize above cached checks hits too', () => {
  using _ = captureTelemetry();
  let allowed = true;
  const read = authorize({ allow: () => allowed })(cached(() => ({})));
  assert.equal(read(), read());
  allowed = false;
  assert.throws(read, { name: 'ForbiddenError' });
});

test('generators, setters, constructors and wrong options are refused at decoration', () => {
  assert.throws(() => cached(function* rows() {}), /rows: a generator can be read only once/);
  assert.throws(() => cached(async function* rows() {}), /a generator can be read only once/);
  assert.throws(() => {
    class Box {
      @cached set size(_: number) {}
    }
    return Box;
  }, /a hit would skip the assignment/);
  assert.throws(() => cached({ include: ['constructor'] })(class Box {}), /Cache a factory/);
  assert.throws(() => cached({ max: 0 }), /^RangeError: cached: option max must be .* got 0$/);
  assert.throws(() => cached({ ttlMs: Number.NaN }), /option ttlMs/);
  assert.throws(() => cached({ ttl: 5 } as any), /unknown option ttl/);
  assert.throws(() => cached({ scope: 'global' } as any), /one of 'instance', 'shared'/);
  assert.throws(() => cached({ staleMs: 5 }), /staleMs, set to 5, needs a finite ttlMs/);
});
