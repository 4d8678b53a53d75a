import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import tls from 'node:tls';
import { skipUnless } from '../support/binaries.js';
import { folder, runApp } from './app.js';
import { attributesOf, startCollector } from './collector.js';

for (const protocol of ['http/json', 'grpc']) {
  test(`endpoint and headers from code win over the variables: ${protocol}`, async (t) => {
    const [ours, other] = [await startCollector(t, { protocol }), await startCollector(t)];
    const { stderr } = await runApp(
      `startTelemetry({ ...patient, endpoint: '${ours.url}', headers: { key: 'a=b, 100%' } }); work();`,
      {
        env: {
          ...ours.env,
          OTEL_EXPORTER_OTLP_ENDPOINT: other.url,
          OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: other.url,
          OTEL_EXPORTER_OTLP_HEADERS: 'key=old, team=a',
        },
      },
    );
    assert.equal(stderr, '');
    assert.deepEqual([ours.names('traces'), other.requests], [['work'], []]);
    for (const { headers } of ours.requests) {
      assert.deepEqual([headers.key, headers.team], ['a=b, 100%', 'a']);
    }
  });
}

test('resource takes attributes or a Resource, over the variable and under serviceName', async (t) => {
  const attributes = `{ team: 'code', shard: 2, 'service.name': 'lost' }`;
  for (const resource of [attributes, `resourceFromAttributes(${attributes})`]) {
    const collector = await startCollector(t);
    await runApp(
      `import { resourceFromAttributes } from '@opentelemetry/resources';
      startTelemetry({ ...patient, serviceName: 'shop', resource: ${resource} }); work();`,
      { env: { ...collector.env, OTEL_RESOURCE_ATTRIBUTES: 'team=env,zone=a' } },
    );
    for (const signal of ['traces', 'metrics'] as const) {
      const [{ team, shard, zone, ...rest }] = collector.resources(signal);
      assert.deepEqual([team, shard, zone, rest['service.name']], ['code', 2, 'a', 'shop']);
      assert.ok(rest['process.pid'] && !('process.command_args' in rest));
    }
  }
});

test('variables are read as people save them', async (t) => {
  const collector = await startCollector(t);
  const { warnings } = await runApp('startTelemetry(patient); work();', {
    env: {
      OTEL_EXPORTER_OTLP_ENDPOINT: ` ${collector.url}/ \r`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'HTTP/JSON ',
      OTEL_EXPORTER_OTLP_COMPRESSION: 'GZIP',
      OTEL_TRACES_EXPORTER: 'OTLP',
      OTEL_SERVICE_NAME: 'shop ',
      OTEL_RESOURCE_ATTRIBUTES: 'team = big shop, oops ,q="a=b",rate=5%,c=a%2Cb,',
      OTEL_NODE_RESOURCE_DETECTORS: 'Host',
    },
  });
  assert.deepEqual(collector.names('traces'), ['work']);
  assert.equal(collector.requests[0].headers['content-encoding'], 'gzip');
  const [{ team, q, rate, c, ...rest }] = collector.resources('traces');
  assert.deepEqual([team, q, rate, c], ['big shop', 'a=b', '5%', 'a,b']);
  assert.equal(rest['service.name'], 'shop');
  assert.deepEqual(['host.name' in rest, 'process.pid' in rest], [true, false]);
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /^OTEL_RESOURCE_ATTRIBUTES must be key=value pairs/);
});

for (const quote of ["'", '"']) {
  test(`${quote}quotes${quote} around a variable's value are removed`, async (t) => {
    const collector = await startCollector(t);
    const values = {
      ...collector.env,
      OTEL_SERVICE_NAME: 'shop',
      OTEL_RESOURCE_ATTRIBUTES: 'team=big shop,zone=a',
    };
    const quoted = Object.entries(values).map(([name, value]) => [name, quote + value + quote]);
    const { stderr } = await runApp('startTelemetry(patient); work();', {
      env: Object.fromEntries(quoted),
    });
    assert.deepEqual([stderr, collector.names('traces')], ['', ['work']]);
    for (const signal of ['traces', 'metrics'] as const) {
      const [{ team, zone, 'service.name': name }] = collector.resources(signal);
      assert.deepEqual([name, team, zone], ['shop', 'big shop', 'a']);
    }
  });
}

for (const [sampler, expected] of [
  ['ALWAYS_OFF ', []],
  ['always_on', ['root', 'accepted', 'declined']],
  ['', ['root', 'accepted']],
  ['traceidratio', []],
  ['ParentBased_TraceIdRatio', ['accepted']],
] as const) {
  test(`OTEL_TRACES_SAMPLER=${JSON.stringify(sampler)} applies`, async (t) => {
    const collector = await startCollector(t);
    const { stderr } = await runApp(
      `import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
      const tracer = trace.getTracer('early');
      startTelemetry(patient);
      const from = (traceFlags) => trace.setSpanContext(ROOT_CONTEXT, { traceId: 'ab'.repeat(16), spanId: 'b'.repeat(16), traceFlags });
      tracer.startActiveSpan('root', (span) => span.end());
      tracer.startActiveSpan('accepted', {}, from(1), (span) => span.end());
      tracer.startSpan('declined', {}, from(0)).end();`,
      { env: { ...collector.env, OTEL_TRACES_SAMPLER: sampler, OTEL_TRACES_SAMPLER_ARG: '0 ' } },
    );
    assert.deepEqual([stderr, collector.names('traces')], ['', expected]);
  });
}

test('the limits on a span come from their variables', async (t) => {
  const collector = await startCollector(t);
  await runApp(
    `startTelemetry(patient); traced({ attributes: { a: 'long text', b: 1, c: 2 } })(function call() {})();`,
    {
      env: {
        ...collector.env,
        OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: '2',
        OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT: '4',
      },
    },
  );
  const [span] = collector.items('traces');
  assert.deepEqual([attributesOf(span).a, span.droppedAttributesCount], ['long', 2]);
});

for (const [how, options, env] of [
  ['keep', '{ keep: { ratio: 0, slowMs: 3000 } }', { CALLWRAP_KEEP: '1' }],
  ['CALLWRAP_KEEP', '{}', { CALLWRAP_KEEP: '0', CALLWRAP_KEEP_SLOW_MS: '3000' }],
] as const) {
  test(`${how} sends the failed, retried, refused and slow traces whole, and metrics count all`, async (t) => {
    const collector = await startCollector(t);
    await runApp(
      `import { rateLimit, retry } from 'callwrap';
      import { trace } from '@opentelemetry/api';
      startTelemetry({ ...patient, ...${options} });
      const root = (name, step) => traced({ name })(async () => { work(); try { await step(); } catch {} })();
      let tries = 0;
      const limited = rateLimit({ limit: 1, perMs: 1e6, maxWaitMs: 0, span: false })(async () => {});
      await root('ordinary', limited);
      await root('refused', limited);
      await root('failed', traced(function inner() { throw new Error('no'); }));
      await root('retried', retry({ span: false, backoff: { initialMs: 1 } })(async () => { if (!tries++) throw new Error('no'); }));
      for (const [name, age] of [['slow', 4000], ['quick', 1100]]) trace.getTracer('app').startSpan(name, { startTime: Date.now() - age }).end();`,
      { env: { ...collector.env, ...env } },
    );
    assert.equal(
      collector.names('traces').join(' '),
      'work refused work inner failed work retried slow',
    );
    assert.equal(collector.callCount(), 4);
  });
}

for (const [optIn, events] of [
  ['', [1, undefined]],
  ['logs', [0, 'exception']],
  ['logs/dup', [1, 'exception']],
] as const) {
  test(`OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN=${optIn} says where an exception goes`, async (t) => {
    const collector = await startCollector(t);
    await runApp(
      `startTelemetry(patient); try { traced(function fail() { throw new TypeError('no'); })(); } catch {}`,
      {
        env: {
          ...collector.env,
          OTEL_LOGS_EXPORTER: 'otlp',
          OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN: optIn,
        },
      },
    );
    const [[span], [record]] = [collector.items('traces'), collector.items('logs')];
    assert.deepEqual([span.events?.length ?? 0, record.eventName], events);
    assert.equal(attributesOf(record)['exception.type'], 'TypeError');
  });
}

test('OTEL_LOG_LEVEL=debug shows each export, during process.exit() too', async (t) => {
  const collector = await startCollector(t);
  const { stderr } = await runApp('startTelemetry(patient); work(); process.exit();', {
    env: { ...collector.env, OTEL_LOG_LEVEL: 'Debug ' },
  });
  assert.match(stderr, new RegExp(`1 items to be sent to ${collector.url}/v1/traces.*taken`, 's'));
});

const skip =
  skipUnless('openssl', 'install OpenSSL') ||
  (!('setDefaultCACertificates' in tls) && 'needs Node 22.19');

for (const protocol of ['http/protobuf', 'grpc']) {
  test(`the export thread trusts what the application trusts: ${protocol}`, { skip }, async (t) => {
    const cwd = await folder(t);
    const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=localhost';
    const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
    execFileSync('openssl', [...request.split(' '), ...names], { cwd, stdio: 'ignore' });
    const path = join(cwd, 'cert');
    const secrets = { key: readFileSync(join(cwd, 'key')), cert: readFileSync(path) };
    const trust = `process.getBuiltinModule('tls').setDefaultCACertificates([${JSON.stringify(String(secrets.cert))}]);`;

    for (const [source, env, args, arrived] of [
      ['startTelemetry();', {}, [], 0],
      [`startTelemetry(patient); ${trust}`, {}, [], 1],
      ['startTelemetry(patient);', { SSL_CERT_FILE: path }, ['--use-system-ca'], 1],
      ['startTelemetry(patient);', { OTEL_EXPORTER_OTLP_CERTIFICATE: `${path} ` }, [], 1],
    ] as const) {
      const collector = await startCollector(t, { protocol, tls: secrets });
      const endpoint = collector.url.replace('127.0.0.1', 'localhost');
      const { warnings } = await runApp(`${source} work();`, {
        env: { ...collector.env, OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...env },
        args: [...args],
      });
      assert.deepEqual([collector.names('traces').length, warnings.length], [arrived, 1 - arrived]);
    }
  });
}
