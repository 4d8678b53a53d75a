import assert from 'node:assert/strict';
import { type TestContext, test } from 'node:test';
import { runApp } from './app.js';
import { attributesOf, startCollector } from './collector.js';

async function run(t: TestContext, source: string, exporter = 'otlp') {
  const collector = await startCollector(t);
  const app = await runApp(source, { env: { ...collector.env, OTEL_LOGS_EXPORTER: exporter } });
  const lines = app.stdout.split('\n').filter(Boolean);
  return { collector, lines: lines.map((line) => JSON.parse(line)), stderr: app.stderr };
}

const WITH_INSTRUMENTATION = `
  import { createRequire } from 'node:module';
  import { PinoInstrumentation } from '@opentelemetry/instrumentation-pino';
  startTelemetry({ ...patient, instrumentations: [new PinoInstrumentation()] });
  const patchedPino = createRequire(process.cwd() + '/')('pino');
`;

test('log records are off unless asked for, even with instrumentation-pino', async (t) => {
  const { collector, lines } = await run(
    t,
    `${WITH_INSTRUMENTATION} work(); patchedPino().info('own');`,
    '',
  );
  assert.equal(lines.length, 2);
  assert.deepEqual(collector.names('traces'), ['work']);
  assert.deepEqual(collector.names('logs'), []);
});

test('a record has its line’s level, fields, error and span', async (t) => {
  const { collector, lines } = await run(
    t,
    `startTelemetry(patient);
    try { traced(function fail() { throw new TypeError('no'); })(); } catch {}`,
  );
  const [record, ...others] = collector.items('logs');
  const [span] = collector.items('traces');
  const attributes = attributesOf(record);
  assert.deepEqual(others, []);
  assert.equal(record.body.stringValue, lines[0].msg);
  assert.deepEqual([record.severityText, record.severityNumber], ['error', 17]);
  assert.deepEqual([record.traceId, record.spanId], [span.traceId, span.spanId]);
  assert.deepEqual([attributes.call, attributes['exception.type']], ['fail', 'TypeError']);
  assert.equal(attributes['exception.stacktrace'], lines[0].err.stack);
});

test('each line is one record, whether instrumentation-pino has patched its logger or not', async (t) => {
  const { collector, lines, stderr } = await run(
    t,
    `${WITH_INSTRUMENTATION}
    work();
    const own = patchedPino();
    configure({ logger: own });
    work();
    own.child({ a: 1 }).info('child');
    currentLogger().info('current');`,
  );
  assert.equal(stderr, '');
  assert.equal(lines.length, 4);
  assert.deepEqual(collector.names('logs').sort(), lines.map(({ msg }) => msg).sort());
  const bodies = collector.requests.map(({ body }) => String(body)).join();
  assert.match(bodies, /@opentelemetry\/instrumentation-pino/);
});

test('a user’s logger keeps its level, message key, redaction and scrubbing', async (t) => {
  const { collector, lines } = await run(
    t,
    `import pino from 'pino';
    startTelemetry(patient);
    const hooks = { streamWrite: (line) => line.replaceAll('hunter2', '***') };
    configure({ logger: pino({ level: 'warn', messageKey: 'text', redact: ['card'], hooks }) });
    work();
    currentLogger().warn({ card: '4242', order: { id: 'o1' } }, 'password hunter2');`,
  );
  assert.equal(lines.length, 1);
  assert.deepEqual(collector.names('logs'), ['password ***']);
  assert.deepEqual(attributesOf(collector.items('logs')[0]), {
    card: '[Redacted]',
    order: { id: 'o1' },
  });
});

test('a summary of a flood is written and sent at process.exit()', async (t) => {
  const { collector, lines } = await run(
    t,
    `import { defineDecorator } from '@callwrap/core';
    startTelemetry(patient);
    const noisy = defineDecorator('noisy', () => (call, next) => (call.event('noise'), next()));
    const flood = noisy(function flood() {});
    for (let i = 0; i < 500; i++) flood();
    console.log('{"msg":"exiting"}');
    process.exit();`,
  );
  assert.notEqual(lines.at(-1).msg, 'exiting');
  assert.equal(collector.names('logs').length, lines.length - 1);
});
