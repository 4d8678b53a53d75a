import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { setTimeout as realSleep } from 'node:timers/promises';
import { currentClock } from '@callwrap/core';
import { retry } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { timed } from '@callwrap/timing';

test('advance runs the timers that fall due, each at its time, equal ones in order', async () => {
  using clock = fakeClock();
  const ran: string[] = [];
  for (const [name, ms] of Object.entries({ c: 30, a: 10, b: 10, later: 31 })) {
    clock.schedule(() => ran.push(`${name} at ${clock.now()}`), ms);
  }
  await clock.advance(30);
  assert.deepEqual(ran, ['a at 10', 'b at 10', 'c at 30']);
  assert.equal(clock.pending, 1);
});

test('advance lets promises settle between timers, and ends at the time asked for', async () => {
  using clock = fakeClock();
  const woke: number[] = [];
  void (async () => {
    for (let naps = 0; naps < 3; naps++) {
      await null;
      await clock.sleep(10);
      woke.push(clock.now());
    }
  })();
  await clock.advance(100);
  assert.deepEqual([woke, clock.now()], [[10, 20, 30], 100]);
});

test('a cancelled timer does not run, and an unreferenced one runs but is not pending', async () => {
  using clock = fakeClock();
  const ran: string[] = [];
  const cancel = clock.schedule(() => ran.push('cancelled'), 1);
  clock.schedule(() => ran.push('unref'), 1, { unref: true });
  cancel();
  cancel();
  assert.equal(clock.pending, 0);
  await clock.advance(1);
  assert.deepEqual(ran, ['unref']);
});

test('a timer runs in the async context that scheduled it', async () => {
  using clock = fakeClock();
  const user = new AsyncLocalStorage<string>();
  let seen: string | undefined;
  user.run('scheduler', () => clock.schedule(() => (seen = user.getStore()), 1));
  await user.run('advancer', () => clock.advance(1));
  assert.equal(seen, 'scheduler');
});

test('run goes through a minute of backoff, and timed measures it', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const down = new Error('down');
  const call = timed(retry({ attempts: 7, backoff: () => 10_000 })(() => Promise.reject(down)));
  await assert.rejects(clock.run(call()), (error) => error === down);
  assert.equal(clock.now(), 60_000);
  assert.equal((await t.metrics('callwrap.call.duration'))[0].value, 60);
});

test('run stops at the result, and leaves later timers', async () => {
  using clock = fakeClock();
  void clock.sleep(500);
  assert.equal(await clock.run(clock.sleep(20).then(() => 'done')), 'done');
  assert.deepEqual([clock.now(), clock.pending], [20, 1]);
});

test('run waits for real work between timers, for several callers at once', async () => {
  using clock = fakeClock();
  const work = async (realMs: number) => {
    await realSleep(realMs);
    await clock.sleep(1000);
    await realSleep(1);
    return realMs;
  };
  assert.deepEqual(await Promise.all([clock.run(work(1)), clock.run(work(5))]), [1, 5]);
});

test('work that never ends is an error and no hang', async () => {
  using clock = fakeClock();
  const again = () => clock.schedule(again, 1);
  again();
  await assert.rejects(clock.run(new Promise(() => {})), /ran 100000 timers/);
});

test("it works beside the test runner's mocked timers", async (context) => {
  context.mock.timers.enable();
  using clock = fakeClock();
  await clock.run(clock.sleep(5000));
  assert.equal(clock.now(), 5000);
});

test('the date moves with the clock, and setting it moves nothing else', async () => {
  using clock = fakeClock({ wallTime: 5000 });
  void clock.sleep(100);
  await clock.advance(10);
  assert.equal(clock.wallTime(), 5010);
  clock.setWallTime(1_000_000);
  await clock.advance(10);
  assert.deepEqual([clock.wallTime(), clock.now(), clock.pending], [1_000_010, 20, 1]);
});

test('random repeats for a seed, differs between seeds, and spreads over [0, 1)', () => {
  const draw = (seed: number) => {
    using clock = fakeClock({ seed });
    return Array.from({ length: 10_000 }, clock.random);
  };
  assert.deepEqual(draw(1), draw(1));
  assert.notDeepEqual(draw(1), draw(2));
  const tenths = Map.groupBy(draw(3), (value) => Math.floor(value * 10));
  assert.deepEqual([...tenths.keys()].sort(), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  for (const { length } of tenths.values()) assert.ok(length > 850 && length < 1150, `${length}`);
});

test('restore puts back the clock that was there, once', () => {
  const system = currentClock();
  const first = fakeClock();
  assert.equal(currentClock(), first);
  first.restore();
  assert.equal(currentClock(), system);
  using second = fakeClock();
  first.restore();
  assert.equal(currentClock(), second);
});

test('bad input is refused by name', async () => {
  assert.throws(() => fakeClock({ seed: 0.5 }), /option seed must be a whole number/);
  assert.throws(() => fakeClock({ wallTime: new Date() } as any), /option wallTime must be/);
  using clock = fakeClock();
  for (const ms of [-1, Number.NaN, Infinity]) {
    await assert.rejects(clock.advance(ms), /advance\(ms\) must be a finite number, 0 or more/);
  }
  assert.throws(() => clock.sleep(-1), /sleep\(ms\) must be/);
  assert.throws(() => clock.setWallTime(Number.NaN), /setWallTime\(ms\) must be/);
  await assert.rejects(clock.run((async () => {}) as any), /must be a promise, got a function/);
});
