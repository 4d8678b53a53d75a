import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configure } from '@callwrap/core';
import { RateLimitError, rateLimit } from '@callwrap/rate-limit';
import { fakeClock } from '@callwrap/testing';
import * as fc from 'fast-check';
import { assertAllPathsTaken, emptyTally, play, scenarios } from '../../test/rate-model.js';
import { type Admission, fits } from '../../test/rate-rules.js';

configure({ logger: false });

for (const algorithm of ['window', 'bucket'] as const) {
  test(`the ${algorithm} follows the model under random arrivals, costs, aborts and failures`, async () => {
    const tally = emptyTally();
    const property = fc.asyncProperty(scenarios(algorithm), (scenario) => play(scenario, tally));
    await fc.assert(property, { seed: 1, numRuns: 400 });
    assertAllPathsTaken(tally);
  });
}

test('a table of few keys refuses a new key only when all are in use, and forgets none early', async () => {
  const calls = fc.array(fc.tuple(fc.nat(11), fc.nat(4)), { maxLength: 120, size: 'max' });
  const reasons = new Set<string>();
  const property = fc.asyncProperty(calls, fc.boolean(), async (list, isBucket) => {
    using clock = fakeClock();
    const rate = { limit: 2, perMs: 24, burst: isBucket ? 2 : undefined };
    const limited = rateLimit({ ...rate, maxKeys: 7, key: (key) => key })((key: number) => key);
    const histories: Admission[][] = Array.from({ length: 12 }, () => []);
    for (const [key, gap] of list) {
      await clock.advance(gap);
      const at = clock.now();
      const inUse = histories.filter((history) => !fits(rate, history, at, 2));
      let expected = fits(rate, histories[key], at, 1) ? 'admitted' : 'limit';
      if (inUse.length === 7 && !inUse.includes(histories[key])) expected = 'max_keys';
      let actual = 'admitted';
      try {
        limited(key);
        histories[key].push({ at, cost: 1 });
      } catch (error) {
        assert.ok(error instanceof RateLimitError);
        actual = error.reason;
      }
      assert.equal(actual, expected);
      reasons.add(actual);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
  assert.equal(reasons.size, 3);
});
