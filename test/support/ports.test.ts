import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer, Server } from 'node:net';
import { type TestContext, test } from 'node:test';
import { promisify } from 'node:util';
import { isReady } from '../../scripts/jaeger/src/server.js';
import { skipWithoutJaeger, startTestJaeger } from './jaeger.js';
import { skipWithoutMongo, startMongo } from './mongo.js';
import { skipWithoutMysql, startMysql } from './mysql.js';
import { freePort, retryIfPortTaken } from './ports.js';
import { skipWithoutPostgres, startPostgres } from './postgres.js';
import { skipWithoutPrometheus, startPrometheus } from './prometheus.js';
import { HOST, skipWithoutRedis, startClusterNode, startRedis } from './redis.js';

const RANGE = '/proc/sys/net/ipv4/ip_local_port_range';

test('a port is none that the system gives out', { skip: !existsSync(RANGE) }, async (t) => {
  const lowest = Number.parseInt(readFileSync(RANGE, 'utf8'), 10);
  if (lowest < 32_768) return t.skip('This system is set to give out lower ports too.');
  assert.ok((await freePort()) < lowest);
});

test('another process that tries the same port first gets a different one', async () => {
  const port = await freePort();
  const source = `
    import crypto from 'node:crypto';
    import { syncBuiltinESMExports } from 'node:module';
    crypto.randomInt = (count) => ${port} % count;
    syncBuiltinESMExports();
    const { freePort } = await import('${import.meta.resolve('./ports.ts')}');
    process.stdout.write(String(await freePort()));`;
  const flags = ['--import', 'tsx', '--input-type=module', '-e', source];
  const { stdout } = await promisify(execFile)(process.execPath, flags);
  assert.match(stdout, /^\d+$/);
  assert.notEqual(Number(stdout), port);
});

test('a port that somebody listens on is passed over', async (t) => {
  // Ports are tried in order. If listening fails, somebody else is there already.
  const next = (await freePort()) + 1;
  const stranger = createServer().listen(next, HOST);
  t.after(() => stranger.close());
  await once(stranger, 'listening').catch(() => {});
  assert.notEqual(await freePort(), next);
});

/** Listens on the next port that `freePort` finds, as soon as its probe has let go of it. */
function takeNextPort(t: TestContext): Server {
  const stranger = createServer((socket) => socket.destroy());
  t.after(() => stranger.close());
  const close = t.mock.method(Server.prototype, 'close', function (this: Server) {
    close.mock.restore();
    const { port } = this.address() as any;
    return this.close(() => stranger.listen(port, HOST));
  });
  return stranger;
}

const STARTS: Record<string, [skip: string | false, start: () => Promise<any>]> = {
  Redis: [skipWithoutRedis, startRedis],
  "a Redis Cluster's bus": [skipWithoutRedis, async () => (await startClusterNode()).node],
  PostgreSQL: [skipWithoutPostgres, startPostgres],
  MariaDB: [skipWithoutMysql, startMysql],
  MongoDB: [skipWithoutMongo, startMongo],
  Prometheus: [skipWithoutPrometheus, () => startPrometheus({}, 'no-rules-*.yaml')],
  Jaeger: [skipWithoutJaeger, startTestJaeger],
};

for (const [name, [skip, start]] of Object.entries(STARTS)) {
  test(`${name} starts though its port is taken after it was chosen`, { skip }, async (t) => {
    const stranger = takeNextPort(t);
    const server = await start();
    t.after(server.stop);
    assert.ok(stranger.listening);
    assert.notEqual(server.port, (stranger.address() as any).port);
    if (server.api) assert.ok(await server.api('status/buildinfo'));
    if (server.ports) assert.ok(await isReady(server.ports));
  });
}

test('a start is tried three times if its port is in use, and else once', async (t) => {
  for (const [message, attempts] of [
    ['bind: Address already in use', 3],
    ['unknown flag', 1],
  ] as const) {
    const start = t.mock.fn(() => Promise.reject(new Error(message)));
    await assert.rejects(retryIfPortTaken(start), { message });
    assert.equal(start.mock.callCount(), attempts);
  }
});
