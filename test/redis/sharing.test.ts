import assert from 'node:assert/strict';
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { after, before, describe, test } from 'node:test';
import { configure, rateLimit } from 'callwrap';
import { redisStore } from 'callwrap/redis';
import {
  type RedisServer,
  skipWithoutRedis,
  startRedis,
  startRedisCluster,
} from '../support/redis.js';
import { connect, LIBRARIES, PATIENT, tally, times } from './clients.js';

configure({ logger: false });

const HOUR_MS = 3_600_000;
/** Each admits `size` calls, and none more while a test runs. */
const ALGORITHMS = {
  window: (size: number) => ({ limit: size, perMs: HOUR_MS }),
  bucket: (size: number) => ({ limit: 1, perMs: HOUR_MS, burst: size }),
};

describe('limits on Redis', { skip: skipWithoutRedis }, () => {
  const servers: Record<string, RedisServer[]> = { standalone: [], Cluster: [] };
  const workers: ChildProcess[] = [];

  function replies(message?: object): Promise<any[]> {
    return Promise.all(
      workers.map(async (worker) => {
        const abort = new AbortController();
        const crash = (): void => abort.abort(new Error('A worker ended'));
        if (message) worker.send(message);
        const [reply] = await once(worker.once('exit', crash), 'message', abort);
        worker.off('exit', crash);
        return reply;
      }),
    );
  }

  before(async () => {
    for (const [index, hours] of [0, -30, 2, 500].entries()) {
      const args = [LIBRARIES[index % 2], String(hours * HOUR_MS)];
      const execArgv = ['--import', 'tsx'];
      workers.push(fork(new URL('worker.ts', import.meta.url), args, { execArgv }));
    }
    const started = replies();
    servers.standalone = [await startRedis()];
    servers.Cluster = await startRedisCluster();
    await started;
  });

  after(async () => {
    for (const worker of workers) worker.kill('SIGKILL');
    await Promise.all([...servers.standalone, ...servers.Cluster].map((server) => server.stop()));
  });

  for (const topology of Object.keys(servers)) {
    const ports = () => servers[topology].map(({ port }) => port);
    const onEach = (name: string, ...args: string[]) =>
      Promise.all(servers[topology].map((server) => server.command(name, ...args)));

    /** Has each of the four processes make so many calls, and gives how many were admitted. */
    async function hammer(options: object, calls: number): Promise<number> {
      await replies({ ports: ports(), options, calls });
      let total = 0;
      for (const { admitted = 0, RateLimitError: refused = 0 } of await replies({})) {
        assert.equal(admitted + refused, calls);
        total += admitted;
      }
      return total;
    }

    test(`${topology}: four processes with skewed clocks get exactly 100 of 100 per minute`, async () => {
      assert.equal(await hammer({ id: 'minute', limit: 100, perMs: 60_000 }, 250), 100);
    });

    test(`${topology}: four processes get exactly 100 from a bucket of 100`, async () => {
      assert.equal(await hammer({ id: 'hundred', ...ALGORITHMS.bucket(100) }, 250), 100);
    });

    for (const [algorithm, sized] of Object.entries(ALGORITHMS)) {
      test(`${topology}, ${algorithm}: four processes wait their turns without polling`, async () => {
        const burst = algorithm === 'bucket' ? 4 : undefined;
        const options = { id: 'waiting', limit: 4, perMs: 250, burst, maxWaitMs: 600_000 };
        await onEach('CONFIG', 'RESETSTAT');
        const startedAt = performance.now();
        assert.equal(await hammer(options, 5), 20);
        assert.ok(performance.now() - startedAt >= 1000, 'the calls did not wait');
        const stats = (await onEach('INFO', 'commandstats')).join('');
        const counts = [...stats.matchAll(/cmdstat_evalsha:calls=(\d+)/g)];
        const asked = counts.reduce((sum, [, count]) => sum + Number(count), 0);
        // Each call asks once, and each process once more whenever quota comes back.
        assert.ok(asked > 20 && asked <= 20 + 4 * 20, `asked ${asked} times`);
      });

      for (const library of LIBRARIES) {
        const title = `${topology}, ${library}, ${algorithm}`;

        async function twoLimiters(context, id: string, size: number) {
          const { client, close } = await connect(library, ports());
          context.after(close);
          const store = redisStore(client, {
            ...PATIENT,
            prefix: `${id}-${library}-${algorithm}:`,
          });
          const options = { ...sized(size), store, id, onStoreError: 'reject' } as const;
          return times(2, () =>
            rateLimit({ ...options, key: (key) => key, cost: (_key, cost) => cost })(
              async (key: string | number, _cost: number) => key,
            ),
          );
        }

        test(`${title}: keys and costs are shared, on every node, and all keys expire`, async (context) => {
          const [one, other] = await twoLimiters(context, 'keys', 3);
          for (let key = 0; key < 12; key++) {
            assert.equal(await one(key, 2.5), key);
            await assert.rejects(other(key, 1.5), ({ name, retryAfterMs }) => {
              assert.equal(name, 'RateLimitError');
              return retryAfterMs > 0.9 * HOUR_MS && retryAfterMs <= HOUR_MS;
            });
            await other(key, 0.5);
          }
          const names = await onEach('KEYS', `keys-${library}-${algorithm}:*`);
          assert.equal(names.flat().length, 12);
          assert.ok(names.every((ofNode) => ofNode.length > 0));
          for (const info of await onEach('INFO', 'keyspace')) {
            assert.match(info, /keys=(\d+),expires=\1,/);
          }
        });

        test(`${title}: scripts that are flushed under load cost no call and no count`, async (context) => {
          const limiters = await twoLimiters(context, 'flush', 150);
          const calls: Promise<unknown>[] = [];
          for (let round = 0; round < 5; round++) {
            const flushed = onEach('SCRIPT', 'FLUSH');
            for (const call of limiters) calls.push(...times(10, () => call('a', 1)));
            await Promise.all([flushed, Promise.allSettled(calls)]);
            for (const call of limiters) calls.push(...times(10, () => call('a', 1)));
          }
          assert.deepEqual(await tally(calls), { admitted: 150, RateLimitError: 50 });
        });
      }
    }
  }
});
