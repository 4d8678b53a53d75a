import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configure, withSignal } from '@callwrap/core';
import { ConcurrencyLimitError, concurrency } from '@callwrap/rate-limit';
import { type FakeClock, fakeClock } from '@callwrap/testing';
import * as fc from 'fast-check';

configure({ logger: false });

/** With every slot free again, exactly `max` calls start at once. */
async function assertSlotsFree(clock: FakeClock, max: number, run: (work) => Promise<unknown>) {
  assert.equal(clock.pending, 0, 'a timer is left');
  let started = 0;
  const work = () => clock.sleep(++started);
  const calls = Array.from({ length: max + 1 }, () => run(work));
  assert.equal(started, max);
  await clock.run(Promise.allSettled(calls));
}

const steps = fc.array(
  fc.record({
    action: fc.constantFrom('arrive', 'arrive', 'arrive', 'return', 'throw', 'abort', 'pass'),
    key: fc.constantFrom('a', 'a', 'b'),
    n: fc.nat(5),
  }),
  { maxLength: 60, size: 'max' },
);
const limits = fc.record({
  max: fc.integer({ min: 1, max: 3 }),
  maxQueue: fc.constantFrom(0, 2, 100),
  maxWaitMs: fc.constantFrom(0, 3, 8, Infinity),
});

test('each call starts, waits, is refused and settles just when a plain model says', async () => {
  const seen = new Set<string>();
  const property = fc.asyncProperty(limits, steps, async (options, list) => {
    using clock = fakeClock();
    const { max, maxQueue, maxWaitMs } = options;
    const limited = concurrency({ ...options, key: (key) => key })((_key, work) => work());
    const calls: any[] = [];
    const expectedTo = (state: string, key: string) =>
      calls.filter((call) => call.key === key && call.expected === state);

    function arrive(key: string): void {
      const call: any = { key, since: clock.now(), log: [], controller: new AbortController() };
      if (expectedTo('run', key).length < max) call.expected = 'run';
      else if (maxQueue === 0 || maxWaitMs === 0) call.expected = 'limit';
      else call.expected = expectedTo('wait', key).length < maxQueue ? 'wait' : 'queue_full';
      calls.push(call);
      const work = () => {
        call.log.push('run');
        return new Promise((resolve, reject) =>
          Object.assign(call, { return: resolve, throw: reject }),
        );
      };
      withSignal(call.controller.signal, () => limited(key, work)).then(
        (value) => call.log.push(value),
        (error) => call.log.push(error instanceof ConcurrencyLimitError ? error.reason : error),
      );
    }

    async function perform(action: string, key: string, n: number): Promise<void> {
      const candidates = expectedTo(action === 'abort' ? 'wait' : 'run', key);
      const chosen = candidates[n % candidates.length];
      if (action === 'arrive') arrive(key);
      else if (action === 'pass') await clock.advance(n);
      else if (chosen) {
        chosen.expected = action;
        if (action === 'abort') chosen.controller.abort(action);
        else chosen[action](action);
      }
      await clock.advance(0);
      for (const call of calls) {
        if (call.expected === 'wait') {
          if (clock.now() >= call.since + maxWaitMs) call.expected = 'max_wait';
          else if (expectedTo('run', call.key).length < max) call.expected = 'run';
        }
        const { expected } = call;
        const log = { wait: [], return: ['run', 'return'], throw: ['run', 'throw'] }[expected];
        assert.deepEqual(call.log, log ?? [expected]);
        seen.add(expected);
      }
    }

    for (const { action, key, n } of list) await perform(action, key, n);
    for (const key of ['a', 'b']) {
      while (expectedTo('run', key).length > 0) await perform('return', key, 0);
    }
    for (const key of ['a', 'b']) await assertSlotsFree(clock, max, (work) => limited(key, work));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  const states = ['abort', 'limit', 'max_wait', 'queue_full', 'return', 'run', 'throw', 'wait'];
  assert.deepEqual([...seen].sort(), states);
});

function trees(depth: number): fc.Arbitrary<any> {
  return fc.record({
    ms: fc.nat(5),
    fails: fc.boolean(),
    isAwaited: fc.boolean(),
    abortAfterMs: fc.option(fc.nat(10)),
    children: depth === 0 ? fc.constant([]) : fc.array(trees(depth - 1), { maxLength: 3 }),
  });
}

test('calls that nest, fan out and outlive their callers all settle, within the limit', async () => {
  const forests = fc.array(trees(3), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 3 }), forests, async (max, roots) => {
    using clock = fakeClock();
    const limited = concurrency({ max })((work) => work());
    let open = 0;
    let working = 0;
    let most = 0;

    async function visit({ ms, fails, children, abortAfterMs }): Promise<void> {
      const controller = new AbortController();
      if (abortAfterMs !== null) clock.sleep(abortAfterMs).then(() => controller.abort());
      const work = async () => {
        most = Math.max(most, ++working);
        await clock.sleep(ms);
        working--;
        const visits = children.map(visit);
        await Promise.all(visits.filter((_, index) => children[index].isAwaited));
        if (fails) throw new Error('failed');
      };
      open++;
      await Promise.allSettled([withSignal(controller.signal, () => limited(work))]);
      open--;
    }

    roots.forEach(visit);
    await clock.advance(10_000);
    assert.equal(open, 0, 'deadlock');
    assert.ok(most <= max, `${most} calls worked at once`);
    await assertSlotsFree(clock, max, limited);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
