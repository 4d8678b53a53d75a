import assert from 'node:assert/strict';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { skipWithoutPostgres, startPostgres } from '../support/postgres.js';
import { skipWithoutRedis, startRedis } from '../support/redis.js';
import { folder, project, ROOT } from './app.js';
import { outline } from './collector.js';
import { runFile, serve } from './serving.js';

/** Serves one request, and prints the instrumentations that the process has loaded. */
const SHOP = `
  const client = new pg.Client(process.env.DATABASE_URL);
  const redis = new Redis(Number(process.env.REDIS_PORT), '127.0.0.1');
  const find = traced(async function find() { await client.query('SELECT $1::text', ['private']); await redis.get('k'); });
  const server = createServer(async (_, response) => response.end(await find()));
  Promise.all([client.connect(), redis.ping()]).then(() => server.listen(0, '127.0.0.1', async () => {
    await fetch('http://127.0.0.1:' + server.address().port);
    server.close(); client.end(); redis.disconnect();
    const files = Object.keys(process.getBuiltinModule('module')._cache).join();
    console.log([...new Set(files.match(/(?<=@opentelemetry.)[a-z-]*instrumentations?-[\\w-]+/g))].join());
  }));`;
const FILES = {
  'app.mjs': `import { createServer } from 'node:http'; import { traced } from '@callwrap/core';
    import pg from 'pg'; import { Redis } from 'ioredis'; ${SHOP}`,
  'app.cjs': `const { createServer } = require('node:http'); const { traced } = require('@callwrap/core');
    const pg = require('pg'); const { Redis } = require('ioredis'); ${SHOP}`,
};

const skip = skipWithoutPostgres || skipWithoutRedis;

test('a list loads what it names and no more, in ESM and CommonJS', { skip }, async (t) => {
  const [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  t.after(() => Promise.all([postgres.stop(), redis.stop()]));
  const cwd = await project(t, FILES);
  const query = 'find\n  pg.query:SELECT postgres\n';
  const inRequest = (tree) => `GET\n  GET\n${tree.replace(/^(?=.)/gm, '    ')}`;
  for (const file of Object.keys(FILES)) {
    for (const [list, expected, loaded] of [
      ['http,pg', inRequest(query), 'instrumentation-pg'],
      [
        'HTTP, pg, ioredis',
        inRequest(`${query}  get\n`),
        'instrumentation-pg,instrumentation-ioredis',
      ],
      ['ioredis', 'find\n  get\n', 'instrumentation-ioredis'],
    ]) {
      await t.test(`${file}, ${list}`, async (t) => {
        const env = {
          CALLWRAP_INSTRUMENT: list,
          DATABASE_URL: postgres.url,
          REDIS_PORT: `${redis.port}`,
        };
        const { spans, lines, stderr, collector } = await runFile(t, cwd, file, { env });
        assert.deepEqual([lines, stderr], [[loaded], '']);
        const { traceId } = spans.find(({ name }) => name === 'find');
        assert.equal(outline(spans.filter((span) => span.traceId === traceId)), expected);
        const sent = collector.requests.map(({ body }) => body).join();
        assert.equal(sent.includes('SELECT $1::text'), list.includes('pg'));
        assert.doesNotMatch(sent, /private/);
      });
    }
  }
});

test('a missing instrumentation gets its install command, and the rest still run', async (t) => {
  const { warnings, served } = await serve(t, `await raw(await listen((_, r) => r.end()), '/');`, {
    env: { CALLWRAP_INSTRUMENT: 'http,postgres' },
  });
  const name = '@opentelemetry/instrumentation-postgres';
  assert.deepEqual(warnings, [
    `instrument lists postgres, but ${name} is not installed. Run: npm install ${name}`,
  ]);
  assert.equal(served.length, 1);
});

test('one that only the auto-instrumentations have installed is found, and a broken one is named', async (t) => {
  const cwd = await folder(t, { 'app.mjs': '' });
  const auto = 'node_modules/@opentelemetry/auto-instrumentations-node';
  for (const [path, source] of Object.entries({
    [auto]: `throw new Error('All of them were loaded');`,
    [`${auto}/node_modules/@opentelemetry/instrumentation-nested`]: `
      const { InstrumentationBase } = require(${JSON.stringify(join(ROOT, 'node_modules/@opentelemetry/instrumentation'))});
      exports.Nested = class extends InstrumentationBase {
        constructor() { super('nested', '1', {}); console.log('made'); }
        init() {}
      };`,
    'node_modules/@opentelemetry/instrumentation-broken': `throw new Error('half installed');`,
  })) {
    await mkdir(join(cwd, path), { recursive: true });
    await writeFile(join(cwd, path, 'index.js'), source);
  }
  const { lines, warnings } = await runFile(t, cwd, 'app.mjs', {
    args: ['--import', join(ROOT, 'dist/register.js')],
    env: { CALLWRAP_INSTRUMENT: 'nested,broken' },
  });
  assert.deepEqual(lines, ['made']);
  assert.match(warnings.join(), /^instrument lists broken, .* cannot be loaded: half installed$/);
});

test('a misspelt http is told that HTTP spans are off, and a word that names no package is skipped', async (t) => {
  const source = `await raw(await listen((_, r) => r.end()), '/');`;
  const [misspelt, skipped] = await Promise.all(
    ['htpp', 'https,fetch'].map((list) => serve(t, source, { env: { CALLWRAP_INSTRUMENT: list } })),
  );
  assert.match(misspelt.warnings.join(), /lists htpp.* HTTP spans are off/);
  assert.match(skipped.warnings.join(), /^CALLWRAP_INSTRUMENT is "https,fetch"/);
  assert.deepEqual([misspelt.served.length, skipped.served.length], [0, 1]);
});

test('a restart makes no span twice', async (t) => {
  const { sent } = await serve(
    t,
    `const url = await listen((_, r) => r.end());
    for (let i = 0; i < 3; i++) {
      const telemetry = startTelemetry({ ...patient, instrument: ['http', 'undici'] });
      await (await fetch(url)).text();
      await telemetry.shutdown();
    }`,
    { args: [] },
  );
  assert.equal(sent.length, 3);
});
