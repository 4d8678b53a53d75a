import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { configure, rateLimit } from 'callwrap';
import { redisStore } from 'callwrap/redis';
import { fakeClock } from 'callwrap/testing';
import * as fc from 'fast-check';
import { Redis } from 'ioredis';
import {
  assertAllPathsTaken,
  emptyTally,
  play,
  scenarios,
} from '../../packages/rate-limit/test/rate-model.js';
import { HOST, type RedisServer, skipWithoutRedis, startRedis } from '../support/redis.js';
import { PATIENT, tally, times } from './clients.js';
import { withScriptedTime } from './scripted-time.js';

configure({ logger: false });

describe('the Lua scripts, under the fake clock', { skip: skipWithoutRedis }, () => {
  let server: RedisServer;
  let redis: Redis;
  let ids = 0;

  before(async () => {
    server = await startRedis();
    redis = new Redis(server.port, HOST);
  });

  after(async () => {
    redis.disconnect();
    await server.stop();
  });

  function setUp(options: { limit: number; perMs: number; burst?: number }) {
    const time = withScriptedTime(redis);
    const id = `limit${ids++}`;
    const shared = { store: redisStore(time.client, PATIENT), id, onStoreError: 'reject' } as const;
    const cost = (units = 1): number => units;
    const body = async (_units?: number): Promise<void> => {};
    const call = rateLimit({ ...options, ...shared, cost })(body);
    return { time, id, call, localCall: rateLimit({ ...options, cost })(body) };
  }

  for (const algorithm of ['window', 'bucket'] as const) {
    const burst = algorithm === 'bucket' ? 3 : undefined;

    test(`the ${algorithm} follows the model that the one in the process follows`, async () => {
      const { client, idle } = withScriptedTime(redis);
      const store = redisStore(client, PATIENT);
      const paths = emptyTally();
      const property = fc.asyncProperty(scenarios(algorithm), (scenario) =>
        play(scenario, paths, { store, id: `model${ids++}`, idle }),
      );
      await fc.assert(property, { seed: 1, numRuns: 100 });
      assertAllPathsTaken(paths);
    });

    test(`fractional costs fill a ${algorithm} exactly`, async () => {
      using _clock = fakeClock();
      const { call } = setUp({ limit: 3, perMs: 1000, burst });
      const outcomes = await tally(times(40, () => call(0.1)));
      assert.deepEqual(outcomes, { admitted: 30, RateLimitError: 10 });
    });

    test(`a ${algorithm} of 30 days holds, also when the server's clock is set back`, async () => {
      using clock = fakeClock();
      const perMs = 30 * 86_400_000;
      const { call, time } = setUp({ limit: 3, perMs, burst });
      await call(2);
      time.offsetMs = -5000;
      await call(1);
      await assert.rejects(call(3), { retryAfterMs: perMs + 5000 });
      await clock.advance(perMs + 4990);
      await assert.rejects(call(3), { retryAfterMs: 10 });
      await clock.advance(10);
      await call(3);
    });
  }

  test('a long window merges its entries as the one in the process does, and stays bounded', async () => {
    using clock = fakeClock();
    const { call, localCall, id } = setUp({ limit: 3000, perMs: 4000 });
    const waitOf = (promise: Promise<void>) =>
      promise.then(
        () => 0,
        (error) => error.retryAfterMs,
      );
    let longest = 0;
    let refused = 0;
    for (let round = 0; round < 150; round++) {
      const costs = Array.from({ length: 40 }, () => 1 + Math.floor(clock.random() * 2));
      const expected = await Promise.all(costs.map((cost) => waitOf(localCall(cost))));
      assert.deepEqual(await Promise.all(costs.map((cost) => waitOf(call(cost)))), expected);
      refused += expected.filter(Boolean).length;
      longest = Math.max(longest, await redis.llen(`callwrap:rate:v1:${id}:window:4000`));
      await clock.advance(Math.floor(clock.random() * 100));
    }
    assert.ok(refused > 100, `${refused} refusals`);
    assert.ok(longest > 1000 && longest < 1100, `${longest} entries`);
  });
});
