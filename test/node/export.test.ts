import assert from 'node:assert/strict';
import { test } from 'node:test';
import { freePort } from '../support/ports.js';
import { runApp } from './app.js';
import { attributesOf, startCollector } from './collector.js';

for (const protocol of ['http/protobuf', 'http/json', 'grpc']) {
  test(`spans, metrics and log records arrive over ${protocol}`, async (t) => {
    const collector = await startCollector(t, { protocol });
    const { stderr } = await runApp('startTelemetry(patient); work();', {
      env: { ...collector.env, OTEL_LOGS_EXPORTER: 'otlp', OTEL_EXPORTER_OTLP_HEADERS: 'key=k1' },
    });
    assert.equal(stderr, '');
    assert.deepEqual(collector.names('traces'), ['work']);
    assert.ok(collector.names('metrics').includes('callwrap.call.duration'));
    assert.ok(collector.names('metrics').includes('callwrap.call.active'));
    assert.equal(collector.names('logs').length, 1);
    assert.ok(collector.requests.every(({ headers }) => headers.key === 'k1'));
  });
}

test('a span arrives exactly as the SDK’s own exporter sends it', async (t) => {
  const [ours, theirs] = [await startCollector(t), await startCollector(t)];
  await runApp(
    `import { createTraceState, ROOT_CONTEXT, trace } from '@opentelemetry/api';
    import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
    import { SimpleSpanProcessor } from '@opentelemetry/sdk-trace';
    const exporter = new OTLPTraceExporter({ url: '${theirs.url}/v1/traces' });
    startTelemetry({ ...patient, serviceName: 'shop', spanProcessors: [new SimpleSpanProcessor({ exporter })] });
    const remote = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1, isRemote: true,
      traceState: createTraceState('vendor=1') };
    trace.getTracer('scope', '1.2').startSpan('rich',
      { kind: 1, attributes: { list: [1, 2] }, links: [{ context: remote, attributes: { a: true } }] },
      trace.setSpanContext(ROOT_CONTEXT, remote),
    ).addEvent('event', { b: 1.5 }).setStatus({ code: 2, message: 'no' }).end();`,
    { env: { ...ours.env, OTEL_RESOURCE_ATTRIBUTES: 'service.version=7' } },
  );
  assert.deepEqual(ours.names('traces'), ['rich']);
  assert.equal(String(ours.requests[0].body), String(theirs.requests[0].body));
  const [resource] = ours.resources('traces');
  assert.deepEqual([resource['service.name'], resource['service.version']], ['shop', '7']);
});

test('register starts telemetry from the environment alone, also through NODE_OPTIONS', async (t) => {
  const collector = await startCollector(t);
  const { stderr } = await runApp('work();', {
    env: {
      ...collector.env,
      OTEL_SERVICE_NAME: 'from-env',
      OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
      NODE_OPTIONS: '--import @callwrap/node/register',
    },
  });
  assert.equal(stderr, '');
  assert.deepEqual(collector.names('traces'), ['work']);
  assert.equal(collector.resources('metrics')[0]['service.name'], 'from-env');
});

test('spans and metrics go out on their schedules, with no flush', async (t) => {
  // The application asks for a path that is refused until both have arrived.
  const arrived = () => collector.names('traces').length > 0 && collector.callCount() > 0;
  const collector = await startCollector(t, {
    answer: (signal) => (signal !== 'logs' || arrived() ? 200 : 404),
  });
  await runApp(
    `startTelemetry({ instrument: 'none' }); work();
    while (!(await fetch('${collector.url}/logs')).ok) await sleep(20);
    process.kill(process.pid, 'SIGKILL');`,
    { env: { ...collector.env, OTEL_BSP_SCHEDULE_DELAY: '20', OTEL_METRIC_EXPORT_INTERVAL: '50' } },
  );
  assert.deepEqual(collector.names('traces'), ['work']);
  assert.equal(collector.callCount(), 1);
});

test('flush() delivers at once, and telemetry goes on after it', async (t) => {
  const collector = await startCollector(t);
  const { signal } = await runApp(
    `const telemetry = startTelemetry(patient);
    work(); await telemetry.flush();
    work(); await Promise.all([telemetry.flush(), telemetry.flush()]);
    process.kill(process.pid, 'SIGKILL');`,
    { env: { ...collector.env, OTEL_LOGS_EXPORTER: 'otlp' } },
  );
  assert.equal(signal, 'SIGKILL');
  assert.deepEqual(collector.names('traces'), ['work', 'work']);
  assert.equal(collector.callCount(), 2);
  assert.equal(collector.names('logs').length, 2);
});

test('delta temporality counts each call once across flushes and the exit', async (t) => {
  const collector = await startCollector(t);
  await runApp(
    'const telemetry = startTelemetry(patient); work(); await telemetry.flush(); work(); work(); process.exit();',
    { env: { ...collector.env, OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'delta' } },
  );
  const exports = collector.items('metrics').filter(({ histogram }) => histogram);
  assert.deepEqual(
    exports.map(({ histogram }) => Number(histogram.dataPoints[0].count)),
    [1, 2],
  );
});

test('OTEL_METRICS_EXPORTER=prometheus serves metrics, and the process still ends', async () => {
  const port = await freePort();
  const { code, stdout } = await runApp(
    `startTelemetry(); work(); work();
    for (;;) {
      const response = await fetch('http://127.0.0.1:${port}/metrics').catch(() => sleep(10));
      if (response) { console.log(await response.text()); break; }
    }`,
    {
      env: {
        OTEL_TRACES_EXPORTER: 'none',
        OTEL_METRICS_EXPORTER: 'prometheus',
        OTEL_EXPORTER_PROMETHEUS_HOST: '127.0.0.1',
        OTEL_EXPORTER_PROMETHEUS_PORT: String(port),
      },
    },
  );
  assert.match(stdout, /^callwrap_call_duration_count\{code_function_name="work".*\} 2$/m);
  assert.equal(code, 0);
});

test('the SDK’s console and Zipkin exporters can be named too', async (t) => {
  const zipkin = await startCollector(t);
  const { stdout, stderr } = await runApp('startTelemetry(patient); work();', {
    env: {
      OTEL_TRACES_EXPORTER: 'console,zipkin',
      OTEL_METRICS_EXPORTER: 'console',
      OTEL_LOGS_EXPORTER: 'console',
      OTEL_EXPORTER_ZIPKIN_ENDPOINT: zipkin.url,
    },
  });
  assert.equal(stderr, '');
  for (const printed of [/name: 'work'/, /callwrap\.call\.duration/, /severityText: 'info'/]) {
    assert.match(stdout, printed);
  }
  assert.equal(JSON.parse(String(zipkin.requests[0].body))[0].name, 'work');
});

test('the console view runs beside an export, and its table counts unsampled calls', async (t) => {
  const collector = await startCollector(t);
  const both = await runApp('startTelemetry({ ...patient, console: true }); work();', {
    env: collector.env,
  });
  assert.match(both.stderr, /── trace [0-9a-f]{32} · 1 span .*\nwork .*━/);
  assert.deepEqual(collector.names('traces'), ['work']);

  const unsampled = await runApp('work(); work();', {
    args: ['--import', '@callwrap/node/register'],
    env: {
      CALLWRAP_CONSOLE: '1',
      OTEL_TRACES_SAMPLER: 'always_off',
      OTEL_METRICS_EXPORTER: 'none',
    },
  });
  assert.match(unsampled.stderr, /^\n── calls ─+\nfunction .*\nwork +2 +0 .*\n$/);
});

test('a call that a crash cuts short is exported as unfinished, above its children', async (t) => {
  const collector = await startCollector(t);
  await runApp(
    `startTelemetry(patient);
    traced(async function outer() { work(); await sleep(60000); })();
    setTimeout(() => { throw new Error('crash'); });`,
    { env: collector.env },
  );
  const [inner, outer] = collector.items('traces');
  assert.equal(inner.parentSpanId, outer.spanId);
  assert.equal(attributesOf(outer)['callwrap.unfinished'], true);
  assert.equal(attributesOf(inner)['callwrap.unfinished'], undefined);
});

test('what a library has added to Object.prototype is on no span', async (t) => {
  const collector = await startCollector(t, { protocol: 'http/protobuf' });
  const { stderr } = await runApp(
    `startTelemetry(patient); work(); Object.prototype.inherited = 'MARKER'; work(); delete Object.prototype.inherited;`,
    { env: collector.env },
  );
  assert.deepEqual([collector.names('traces'), stderr], [['work', 'work'], '']);
  assert.doesNotMatch(collector.requests.map(({ body }) => body).join(), /MARKER/);
});

for (const inherited of [`'text'`, '{ nested: 1 }']) {
  test(`${inherited} on Object.prototype stops no start and no span, and takes no attribute's place`, async (t) => {
    const collector = await startCollector(t);
    const { stderr } = await runApp(
      `import { trace } from '@opentelemetry/api';
      Object.prototype.inherited = ${inherited};
      startTelemetry(patient);
      trace.getTracer('app').startSpan('own', { attributes: { a: 1 } }).setAttribute('b', 2).end();`,
      { env: { ...collector.env, OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: '2' } },
    );
    const keys = collector
      .items('traces')
      .map(({ attributes }) => attributes.map(({ key }) => key));
    assert.deepEqual([keys, stderr], [[['a', 'b']], '']);
  });
}
