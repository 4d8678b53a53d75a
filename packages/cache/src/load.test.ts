import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { test } from 'node:test';
import { cached, cacheFor } from '@callwrap/cache';
import { currentSignal, untilAborted, withSignal } from '@callwrap/core';
import { retry, timeout } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';

/** A function whose runs the test settles by hand. */
function backend() {
  const runs: { resolve(value: unknown): void; reject(error: unknown): void; signal: any }[] = [];
  const fetchRow = async (_id?: number) =>
    new Promise((resolve, reject) => runs.push({ resolve, reject, signal: currentSignal() }));
  return { runs, fetchRow };
}

const thousand = <T>(call: () => T) => Array.from({ length: 1000 }, call);

test('1,000 concurrent misses make one load', async () => {
  const { runs, fetchRow } = backend();
  const load = cached(fetchRow);
  const calls = thousand(() => load(1));
  const row = {};
  runs[0].resolve(row);
  assert.ok((await Promise.all(calls)).every((result) => result === row));
  assert.equal(runs.length, 1);
  assert.deepEqual(cacheFor(load).stats, {
    hits: 0,
    staleHits: 0,
    joined: 999,
    misses: 1,
    size: 1,
  });
});

test('a failed load fails all who wait for it, with the same error', async () => {
  using _ = captureTelemetry();
  const { runs, fetchRow } = backend();
  const load = cached(fetchRow);
  const calls = [load(1), load(1)];
  const error = new DOMException('its own deadline', 'AbortError');
  runs[0].reject(error);
  for (const call of calls) await assert.rejects(call, (thrown) => thrown === error);
  assert.equal(runs.length, 1);
});

test('with ttlMs 0, only concurrent calls share a result', async () => {
  let runs = 0;
  const load = cached({ ttlMs: 0 })(async () => ++runs);
  assert.deepEqual([await Promise.all([load(), load()]), await load()], [[1, 1], 2]);
});

test('the time spent waiting for a load is reported', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const load = cached(() => clock.sleep(500));
  load();
  await clock.advance(200);
  await clock.run(load());
  const [point] = await t.metrics('callwrap.policy.wait.duration');
  assert.deepEqual([point?.count, point?.value], [1, 0.3]);
});

for (const leaver of [0, 1]) {
  test(`the ${leaver ? 'second' : 'first'} caller leaves on its abort, and the load goes on`, async () => {
    const { runs, fetchRow } = backend();
    const load = cached(fetchRow);
    const controllers = [new AbortController(), new AbortController()];
    const calls = controllers.map(({ signal }) => withSignal(signal, () => load(1)));
    controllers[leaver].abort('gone');
    await assert.rejects(calls[leaver], (reason) => reason === 'gone');
    assert.equal(runs[0].signal.aborted, false);
    runs[0].resolve('row');
    assert.deepEqual([await calls[1 - leaver], await load(1), runs.length], ['row', 'row', 1]);
    for (const { signal } of controllers) assert.deepEqual(getEventListeners(signal, 'abort'), []);
  });
}

test("if the function obeys its first caller's signal argument, the others load again", async () => {
  using clock = fakeClock();
  let runs = 0;
  const load = cached({ key: (id) => id, signal: (_, signal) => signal })(
    async (_id: number, signal?: AbortSignal) => {
      runs++;
      await untilAborted(clock.sleep(100), signal);
      return 'row';
    },
  );
  const first = new AbortController();
  const [leaving, ...staying] = [load(1, first.signal), load(1), load(1)];
  first.abort('gone');
  await assert.rejects(leaving, (reason) => reason === 'gone');
  assert.deepEqual([await clock.run(Promise.all(staying)), runs], [['row', 'row'], 2]);
});

test('a load that all callers have left is aborted, and does not hold its key', async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const { runs, fetchRow } = backend();
  const load = retry({ backoff: () => 10 })(timeout({ ms: 100 })(cached(fetchRow)));
  const call = load(1);
  await clock.advance(110);
  assert.deepEqual(
    runs.map((run) => run.signal.aborted),
    [true, false],
  );
  runs[1].resolve('second');
  assert.equal(await call, 'second');
  runs[0].resolve('late');
  await clock.advance(0);
  assert.equal(await load(1), 'second');
});

test('a caller that has already aborted starts no load', async () => {
  const { runs, fetchRow } = backend();
  const call = withSignal(AbortSignal.abort('gone'), cached(fetchRow));
  await assert.rejects(call, (reason) => reason === 'gone');
  assert.equal(runs.length, 0);
});

for (const method of ['delete', 'clear'] as const) {
  test(`a load that ${method} overtakes serves its callers and is not stored`, async () => {
    const { runs, fetchRow } = backend();
    const load = cached(fetchRow);
    const before = load(1);
    cacheFor(load)[method](1);
    const after = load(1);
    runs[1].resolve('new');
    assert.equal(await after, 'new');
    runs[0].resolve('old');
    assert.deepEqual([await before, await load(1)], ['old', 'new']);
  });
}

test('a delete from inside the function counts too', () => {
  let runs = 0;
  const load = cached((): number => {
    cacheFor(load).delete();
    return ++runs;
  });
  assert.deepEqual([load(), load()], [1, 2]);
});

test('a function that calls itself with the same key after a wait does not wait for itself', async () => {
  let runs = 0;
  const renew = cached(async (): Promise<string> => load(1));
  // Not declared async, so nothing tells at the first call that it gives a promise.
  const load = cached((_id: number): Promise<string> => {
    const isFirst = ++runs === 1;
    return Promise.resolve().then(() => (isFirst ? renew() : 'row'));
  });
  assert.deepEqual(await Promise.all([load(1), load(1)]), ['row', 'row']);
  assert.deepEqual([await load(1), runs], ['row', 2]);
});

test('calls from inside one load still share the load of another key', async () => {
  const { runs, fetchRow } = backend();
  const load = cached(
    async (id: number): Promise<unknown> => (id ? fetchRow() : Promise.all([load(1), load(1)])),
  );
  const both = load(0);
  runs[0].resolve('row');
  assert.deepEqual([runs.length, await both], [1, ['row', 'row']]);
});

test('past 10,000 running loads, the oldest is no longer joined', () => {
  const { runs, fetchRow } = backend();
  const load = cached(fetchRow);
  for (let id = 0; id <= 10_000; id++) load(id);
  load(1);
  assert.equal(runs.length, 10_001);
  load(0);
  assert.equal(runs.length, 10_002);
});

async function staleCache(clock: ReturnType<typeof fakeClock>) {
  const { runs, fetchRow } = backend();
  const load = cached({ ttlMs: 100, staleMs: 50 })(fetchRow);
  load(1);
  runs[0].resolve('old');
  await clock.advance(120);
  return { runs, load };
}

test('1,000 stale hits are answered at once and make one refresh', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const { runs, load } = await staleCache(clock);
  assert.deepEqual(await Promise.all(thousand(() => load(1))), Array(1000).fill('old'));
  runs[1].resolve('new');
  await clock.advance(99);
  assert.deepEqual([await load(1), runs.length, cacheFor(load).stats.staleHits], ['new', 2, 1000]);
  assert.equal(t.logs('cache_stale_hit')[0]?.age_ms, 120);
});

test('a refresh outlives the signal of the caller that started it', async () => {
  using clock = fakeClock();
  const { runs, load } = await staleCache(clock);
  const controller = new AbortController();
  await withSignal(controller.signal, () => load(1));
  controller.abort();
  assert.equal(runs[1].signal.aborted, false);
});

test('a failed refresh is a warning, and the stale value is served until staleMs ends', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const { runs, load } = await staleCache(clock);
  await load(1);
  runs[1].reject(new Error('down'));
  await clock.advance(29);
  assert.deepEqual(
    t.logs('cache_refresh_failed').map(({ level, err }) => [level, err.message]),
    [[40, 'down']],
  );
  assert.equal(await load(1), 'old');
  await clock.advance(1);
  const expired = load(1);
  runs[2].resolve('new');
  assert.deepEqual([await expired, runs.length], ['new', 3]);
});

test('a refresh that throws before it returns a promise does not reach the caller', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const load = cached({ ttlMs: 1, staleMs: 50 })(() =>
    clock.now() === 0 ? Promise.resolve('old') : assert.fail('down'),
  );
  await load();
  await clock.advance(1);
  assert.deepEqual([await load(), t.logs('cache_refresh_failed').length], ['old', 1]);
});

test('a synchronous function is never served stale', async () => {
  using clock = fakeClock();
  const read = cached({ ttlMs: 10, staleMs: 50 })(clock.now as any);
  read();
  await clock.advance(10);
  assert.equal(read(), 10);
});
