// Installs into applications that already have other releases of callwrap's peers.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startCollector } from '../node/collector.ts';
import { assertSeriesRemembered, SERIES_PROGRAM } from '../node/series.ts';
import { npm } from '../packaging/release.ts';
import { NODE } from '../toolchains/install-tools.ts';
import { Application, TARBALL } from './application.ts';
import { assertExports, checkInstall, compile, oneTrace, TSC_7 } from './checks.ts';

const OLDEST = {
  '@opentelemetry/api': '1.9.0',
  '@opentelemetry/sdk-node': '0.203.0',
  pino: '9.0.0',
};
const oldest = ['--save-exact', ...Object.entries(OLDEST).map((pair) => pair.join('@'))];

function assertOldestOnly(app: Application): void {
  for (const [name, version] of Object.entries(OLDEST)) {
    assert.deepEqual(app.copiesOf(name), [version]);
  }
}

test('beside the oldest peers in range, it uses those', async (t) => {
  const app = await new Application(t).install(oldest, [TARBALL]);
  assertOldestOnly(app);
  await checkInstall(t, app);
  await t.test('histograms find a series once', async (t) => {
    const collector = await startCollector(t);
    app.write('series.mjs', SERIES_PROGRAM);
    assertSeriesRemembered(collector, (await app.run(['series.mjs'], collector.env)).stdout);
  });
  await compile(app, TSC_7, '--module', 'nodenext', '--skipLibCheck', '--noEmit', 'greeter.ts');
  await t.test("the application's pino 9 gets the line, in the span's trace", async (t) => {
    const collector = await startCollector(t);
    const { stdout } = await app.run(['--import', './start.mjs', 'own-logger.cjs'], collector.env);
    const { msg, version, trace_id } = JSON.parse(stdout);
    const [{ traceId }] = collector.items('traces');
    assert.deepEqual([msg, version, trace_id], ['work returned', OLDEST.pino, traceId]);
  });
});

test('in the same command as the oldest peers, on Node 20', async (t) => {
  const app = await new Application(t, NODE[20]).install([TARBALL, ...oldest]);
  assertOldestOnly(app);
  await assertExports(t, app, '--import', './start.mjs', 'work.cjs');
});

test('beside API 1.9 and parts of SDK 2.x, where npm gives callwrap API 1.10', async (t) => {
  const own = ['api@1.9', 'sdk-trace-node@2', 'exporter-trace-otlp-http@0.223'];
  const app = await new Application(t).install(
    own.map((name) => `@opentelemetry/${name}`),
    [TARBALL],
  );
  assert.equal(app.copiesOf('@opentelemetry/api').length, 2);
  await checkInstall(t, app);
  await t.test("the application's SDK gets callwrap's spans", async (t) => {
    const collector = await startCollector(t);
    assert.deepEqual(await app.run(['own-sdk.mjs'], collector.env), {
      stdout: 'rehearsal\n',
      stderr: '',
    });
    assert.deepEqual(oneTrace(collector.items('traces')), [
      'outer',
      'outer > work',
      'work > inner',
    ]);
  });
  await t.test("callwrap's SDK gets the application's spans", async (t) => {
    const collector = await startCollector(t);
    assert.equal((await app.run(['own-spans.mjs'], collector.env)).stderr, '');
    assert.deepEqual(oneTrace(collector.items('traces')), ['work', 'work > inner']);
  });
});

test('beside API 1.10 on Node 20, where npm gives callwrap API 1.9', async (t) => {
  const app = await new Application(t, NODE[20]).install(['@opentelemetry/api@1.10']);
  // No SDK for Node 20 declares that it takes API 1.10, so npm warns.
  await npm(app.node, app.folder, 'install', '--prefer-offline', TARBALL);
  assert.equal(app.copiesOf('@opentelemetry/api').length, 2);
  const collector = await startCollector(t);
  assert.equal((await app.run(['own-spans.mjs'], collector.env)).stderr, '');
  assert.deepEqual(oneTrace(collector.items('traces')), ['work', 'work > inner']);
});

test('beside Nest 10, in CommonJS', async (t) => {
  const nest = ['common', 'core', 'platform-express'].map((name) => `@nestjs/${name}@10`);
  const app = await new Application(t, NODE[20]).install(
    [...nest, 'reflect-metadata', 'rxjs'],
    [TARBALL],
  );
  const collector = await startCollector(t);
  const args = ['--import', './start.mjs', 'nest-app.cjs'];
  const { stdout } = await app.run(args, { ...collector.env, LOG_LEVEL: 'silent' });
  assert.equal(stdout, '404 429\n');
  const calls = collector.items('traces').filter(({ name }) => name === 'Books.find');
  assert.deepEqual(
    calls.map(({ status }) => status.code === 2),
    [false, true],
  );
});

test("beside Nest 11 and its instrumentation, keep drops 4xx answers and keeps a 500's cause", async (t) => {
  const nest = ['common', 'core', 'platform-express'].map((name) => `@nestjs/${name}@11`);
  const app = await new Application(t).install(
    [...nest, 'reflect-metadata', 'rxjs', '@opentelemetry/instrumentation-nestjs-core'],
    [TARBALL],
  );
  const collector = await startCollector(t);
  const { stderr } = await app.run(['--import', './start.mjs', 'nest-statuses.cjs'], {
    ...collector.env,
    CALLWRAP_INSTRUMENT: 'http,nestjs-core',
    CALLWRAP_KEEP: '0',
    CALLWRAP_KEEP_SLOW_MS: '60000',
  });
  assert.equal(stderr, '');
  const spans = collector.items('traces');
  assert.deepEqual(oneTrace(spans), [
    'Answers.give > give',
    'GET /:status',
    'GET /:status > Answers.give',
  ]);
  assert.deepEqual(
    spans.map(({ status }) => status),
    Array(3).fill({ code: 2, message: 'answer 500' }),
  );
});
