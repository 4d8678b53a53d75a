import assert from 'node:assert/strict';
import { test } from 'node:test';
import { freePort } from '../support/ports.js';
import { runApp } from './app.js';
import { startCollector } from './collector.js';

// The exporters are told to wait ten minutes, and runApp kills after one. So an application that
// ends by itself has waited for our deadline and not for theirs.
const STUBBORN = { OTEL_EXPORTER_OTLP_TIMEOUT: '600000', OTEL_LOGS_EXPORTER: 'otlp' };

for (const protocol of ['http/protobuf', 'grpc']) {
  test(`a collector that is down gets one warning with its address and a remedy: ${protocol}`, async () => {
    const host = `127.0.0.1:${await freePort()}`;
    const { code, warnings } = await runApp(
      'startTelemetry({ shutdownTimeoutMs: 4000 }); work();',
      {
        env: {
          ...STUBBORN,
          OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
          OTEL_EXPORTER_OTLP_ENDPOINT: `http://user:secret@${host}`,
        },
      },
    );
    assert.equal(code, 0);
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], new RegExp(`to http://${host}.*ECONNREFUSED.*Start a collector`));
    assert.doesNotMatch(warnings[0], /secret/);
  });

  test(`a collector that takes no metrics gets its spans, and one warning: ${protocol}`, async (t) => {
    const answer = (signal) => (signal === 'metrics' ? 404 : 200);
    const collector = await startCollector(t, { protocol, answer });
    const { warnings } = await runApp(
      'const telemetry = startTelemetry(patient); work(); await telemetry.flush(); work();',
      { env: collector.env },
    );
    assert.deepEqual(collector.names('traces'), ['work', 'work']);
    assert.equal(warnings.length, 1);
    assert.match(
      warnings[0],
      new RegExp(`metrics to ${collector.url}.*OTEL_METRICS_EXPORTER=none`),
    );
  });
}

for (const [ending, source, outcome] of [
  ['shutdown()', 'await telemetry.flush(); await telemetry.shutdown(); process.exitCode = 5;', 5],
  ['a natural exit', '', 0],
  ['process.exit()', 'process.exit(3);', 3],
  ['SIGTERM', `setInterval(() => {}, 1000); console.log('ready');`, 'SIGTERM'],
] as const) {
  test(`a frozen collector does not hold up ${ending}`, async (t) => {
    const collector = await startCollector(t, { answer: () => 'freeze' });
    const app = await runApp(
      `const telemetry = startTelemetry({ shutdownTimeoutMs: 300 }); work(); ${source}`,
      { env: { ...STUBBORN, ...collector.env }, signals: ['SIGTERM'] },
    );
    assert.equal(app.signal ?? app.code, outcome);
    assert.equal(app.warnings.length, 1);
    assert.match(app.warnings[0], new RegExp(`${collector.url}/.*no answer within 300 ms`));
  });
}

test('calls go on during a flush to a frozen collector, which gives up after 2 s by default', async (t) => {
  const collector = await startCollector(t, { answer: () => 'freeze' });
  const { stdout, warnings } = await runApp(
    `const telemetry = startTelemetry(); work();
    const flushed = telemetry.flush().then(() => console.log('flushed'));
    await sleep(1);
    console.log(await traced(async () => 'called')());
    await flushed; await telemetry.shutdown();`,
    { env: { ...STUBBORN, ...collector.env } },
  );
  assert.match(stdout, /called\nflushed\n$/);
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /no answer within 2000 ms/);
});

test('a slow collector gets everything', async (t) => {
  const collector = await startCollector(t, { delayMs: 200 });
  const { warnings } = await runApp(
    'startTelemetry(patient); for (let i = 0; i < 100; i++) work();',
    { env: { ...collector.env, OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '10' } },
  );
  assert.deepEqual(warnings, []);
  assert.equal(collector.names('traces').length, 100);
});

test('while a collector is stuck, only the queue and four batches are kept', async (t) => {
  const collector = await startCollector(t, { delayMs: 1000 });
  const { warnings } = await runApp(
    `startTelemetry(patient);
    const quiet = traced(function quiet() {});
    for (let i = 0; i < 55; i++) quiet();`,
    {
      env: { ...collector.env, OTEL_BSP_MAX_QUEUE_SIZE: '20', OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '5' },
    },
  );
  assert.equal(collector.names('traces').length, 20 + 4 * 5);
  assert.equal(warnings.length, 1);
  assert.match(
    warnings[0],
    new RegExp(`Dropping traces: ${collector.url}.*OTEL_BSP_MAX_QUEUE_SIZE`),
  );
});

test('rejected credentials are named as the cause', async (t) => {
  const collector = await startCollector(t, { answer: () => 401 });
  const { warnings } = await runApp('startTelemetry(patient); work();', { env: collector.env });
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /HTTP 401.*OTEL_EXPORTER_OTLP_HEADERS/);
});

test('shutdown() resolves, and the rest is delivered, when a processor of the user’s fails', async (t) => {
  const collector = await startCollector(t, { delayMs: 100 });
  const { code, warnings } = await runApp(
    `const fail = () => { throw new Error('broken'); };
    const spanProcessors = [{ onStart() {}, onEnd() {}, forceFlush: fail, shutdown: fail }];
    const telemetry = startTelemetry({ ...patient, spanProcessors });
    work(); await Promise.all([telemetry.shutdown(), telemetry.shutdown(), telemetry.flush()]);`,
    { env: collector.env },
  );
  assert.equal(code, 0);
  assert.deepEqual(warnings, ['Some telemetry could not be flushed: broken']);
  assert.deepEqual(collector.names('traces'), ['work']);
});
