import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { configure, rateLimit } from 'callwrap';
import { type RedisClient, redisStore } from 'callwrap/redis';
import { waitFor } from '../../scripts/jaeger/src/query.js';
import {
  type RedisServer,
  skipWithoutRedis,
  startRedis,
  startRedisCluster,
} from '../support/redis.js';
import { type Connection, connect, LIBRARIES, tally, times } from './clients.js';

configure({ logger: false });

const TIMEOUT_MS = 300;
const LIMIT = 20;
const LANES = 4;
const CALLS_IN_OUTAGE = 200;
/** The hash tag is slot 3300, which puts every key on the first node of the Cluster. */
const PREFIX = '{b}:';

const IN_OUTAGE = {
  local: { admitted: LIMIT, RateLimitError: CALLS_IN_OUTAGE - LIMIT },
  allow: { admitted: CALLS_IN_OUTAGE },
  reject: { RateLimitStoreError: CALLS_IN_OUTAGE },
};
type Mode = keyof typeof IN_OUTAGE;

const FAULTS = {
  'killed and restarted': { begin: 'kill', end: 'restart' },
  'frozen and thawed': { begin: 'freeze', end: 'thaw' },
} as const;

let keys = 0;

/** One limit under steady load, in which every call has a new key and so always has room. */
class Subject {
  readonly #call: (key: number) => Promise<void>;
  readonly #peer: (key: number) => Promise<void>;
  readonly #load: Promise<unknown>[] = [];
  readonly #lanes: Promise<void>[];
  #isStopped = false;

  constructor(
    readonly title: string,
    readonly mode: Mode,
    client: RedisClient,
  ) {
    const store = redisStore(client, { prefix: PREFIX, timeoutMs: TIMEOUT_MS });
    const options = { limit: LIMIT, perMs: 3_600_000, store, id: title, onStoreError: mode };
    [this.#call, this.#peer] = times(2, () =>
      rateLimit({ ...options, key: (key) => key })(async (_key: number) => {}),
    );
    this.#lanes = times(LANES, async () => {
      while (!this.#isStopped) {
        this.#load.push(this.#call(keys++));
        await Promise.allSettled([this.#load.at(-1), sleep(20)]);
      }
    });
  }

  /** Two limiters that count apart admit twice the limit, and ones that have no store admit none. */
  untilShared(): Promise<boolean> {
    return waitFor(`${this.title} to share its limit`, async () => {
      const key = keys++;
      const calls = [this.#call, this.#peer].flatMap((call) => times(LIMIT, () => call(key)));
      const { admitted, RateLimitError: refused } = await tally(calls);
      return admitted === LIMIT && refused === LIMIT;
    });
  }

  async checkOutage(): Promise<void> {
    const key = keys++;
    const calls: Promise<unknown>[] = [];
    let paid = 0;
    const lane = async (): Promise<void> => {
      while (calls.length < CALLS_IN_OUTAGE) {
        const startedAt = performance.now();
        calls.push(this.#call(key));
        await Promise.allSettled([calls.at(-1)]);
        if (performance.now() - startedAt >= TIMEOUT_MS) paid++;
        // Spreads the calls over a few probes.
        await sleep(20);
      }
    };
    await Promise.all(times(LANES, lane));
    assert.deepEqual(await tally(calls), IN_OUTAGE[this.mode], this.title);
    assert.ok(paid <= 3 * LANES, `${this.title}: ${paid} calls paid the timeout`);
  }

  async stop(): Promise<Record<string, number>> {
    this.#isStopped = true;
    await Promise.all(this.#lanes);
    return tally(this.#load);
  }
}

const TOPOLOGIES = { standalone: async () => [await startRedis()], Cluster: startRedisCluster };

describe('an outage under load', { skip: skipWithoutRedis, concurrency: true }, () => {
  for (const [topology, start] of Object.entries(TOPOLOGIES)) {
    describe(topology, { concurrency: false }, () => {
      let servers: RedisServer[] = [];
      let connections: Connection[] = [];

      before(async () => {
        servers = await start();
        const ports = servers.map(({ port }) => port);
        connections = await Promise.all(LIBRARIES.map((library) => connect(library, ports)));
      });

      after(async () => {
        for (const { close } of connections) close();
        await Promise.all(servers.map((server) => server.stop()));
      });

      for (const [fault, { begin, end }] of Object.entries(FAULTS)) {
        const title = `${fault}: each mode decides, few calls wait, and sharing resumes`;
        test(title, { timeout: 180_000 }, async (context) => {
          const subjects = LIBRARIES.flatMap((library, index) =>
            Object.keys(IN_OUTAGE).map(
              (mode) => new Subject(`${library}/${mode}`, mode as Mode, connections[index].client),
            ),
          );
          context.after(() => Promise.all(subjects.map((subject) => subject.stop())));

          await Promise.all(subjects.map((subject) => subject.untilShared()));
          await servers[0][begin]();
          await Promise.all(subjects.map((subject) => subject.checkOutage()));
          await servers[0][end]();
          await Promise.all(subjects.map((subject) => subject.untilShared()));

          for (const subject of subjects) {
            const outcomes = Object.keys(await subject.stop()).sort();
            const failures = subject.mode === 'reject' ? ['RateLimitStoreError'] : [];
            assert.deepEqual(outcomes, [...failures, 'admitted'], subject.title);
          }
        });
      }
    });
  }
});
