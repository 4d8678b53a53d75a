// `decorate` on the instances of real clients.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import axios from 'axios';
import { concurrency, decorate, timed, timeout, traced, unwrap } from 'callwrap';
import { captureTelemetry } from 'callwrap/testing';
import { Redis } from 'ioredis';
import pg from 'pg';
import { skipWithoutPostgres, startPostgres } from '../support/postgres.js';
import { HOST, skipWithoutRedis, startRedis } from '../support/redis.js';

const namesIn = (t) => [...new Set(t.spans().map((span) => span.name))].sort();

test('a pg Pool', { skip: skipWithoutPostgres }, async (context) => {
  const server = await startPostgres();
  const pools = [1, 2, 3].map(() => new pg.Pool({ connectionString: server.url, max: 2 }));
  context.after(() => Promise.all(pools.map((pool) => pool.end())).then(() => server.stop()));
  const [whole, queries, untouched] = pools;
  using t = captureTelemetry();
  decorate(whole, [timed]);
  decorate(queries, [timeout({ ms: 30_000 }), concurrency({ max: 1 })], {
    name: 'db',
    include: ['query'],
  });

  for (const pool of pools) {
    const results = await Promise.all([1, 2, 3].map((n) => pool.query('SELECT $1::int AS n', [n])));
    assert.deepEqual(
      results.map(({ rows }) => rows[0].n),
      [1, 2, 3],
    );
    await assert.rejects(pool.query('SELECT nothing'), { code: '42703' });
  }
  const viaCallback = await new Promise((done) =>
    whole.query('SELECT 1', (_, result) => done(result.rowCount)),
  );
  assert.equal(viaCallback, 1);
  assert.deepEqual(
    namesIn(t).filter((name) => name !== 'db.query wait'),
    ['BoundPool.connect', 'BoundPool.log', 'BoundPool.newClient', 'BoundPool.query', 'db.query'],
  );
  assert.equal(t.spans('db.query').length, 4);
  assert.deepEqual(Object.keys(whole), Object.keys(untouched));
});

test('an ioredis client', { skip: skipWithoutRedis }, async (context) => {
  const server = await startRedis();
  const clients = [1, 2, 3].map(() => new Redis(server.port, HOST, { lazyConnect: true }));
  context.after(() =>
    Promise.all(clients.map((client) => client.quit())).then(() => server.stop()),
  );
  const [whole, commands, untouched] = clients;
  decorate(whole, [traced]);
  decorate(commands, [timed], { name: 'redis', include: ['get', 'set'] });
  await Promise.all(clients.map((client) => client.connect()));

  using t = captureTelemetry();
  for (const client of clients) {
    await client.set('a', '1');
    assert.equal(await client.get('a'), '1');
    assert.deepEqual(await client.multi().incr('a').exec(), [[null, 2]]);
    await assert.rejects(client.lpush('a', 'x'), /WRONGTYPE/);
  }
  assert.deepEqual(
    namesIn(t).filter((name) => /\.(get|set|lpush|emit|on)$/.test(name)),
    ['Commander.get', 'Commander.lpush', 'Commander.set', 'redis.get', 'redis.set'],
  );
  assert.match(t.spans('Commander.lpush')[0].status.message, /WRONGTYPE/);
  assert.equal(unwrap(untouched.get), untouched.get);
});

test('an axios instance, which is a function', async () => {
  using t = captureTelemetry();
  const adapter = async (config) => ({
    data: config.url,
    status: 200,
    statusText: '',
    headers: {},
    config,
  });
  const api = decorate(axios.create({ adapter }), [traced], { name: 'api', include: ['get'] });
  assert.deepEqual([(await api.get('/a')).data, (await api('/b')).data], ['/a', '/b']);
  assert.deepEqual(namesIn(t), ['api.get']);
});
