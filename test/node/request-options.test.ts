import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startTelemetry } from '@callwrap/node';
import { outline } from './collector.js';
import { serve } from './serving.js';

const pathsOf = ({ served }) => served.map(({ attributes }) => attributes['url.path']);
const visit = (paths: string[]) => `const url = await listen((_, response) => response.end());
  for (const path of ${JSON.stringify(paths)}) await raw(url, path);`;

test('an ignored request has no span or HTTP metric, and its calls still count and log', async (t) => {
  const { spans, lines, collector } = await serve(
    t,
    `import { timed } from '@callwrap/timing'; import { trace } from '@opentelemetry/api';
    const ping = timed(async function ping() { throw new Error('down'); });
    const other = await listen(net.createServer((socket) => socket.resume().end('HTTP/1.1 204 No Content\\r\\n\\r\\n')));
    const url = await listen((request, response) => request.resume().on('end', async () => {
      trace.getTracer('other').startSpan('query').end();
      await Promise.all([ping().catch(() => {}), get(other), fetch(other)]);
      response.writeHead(503).end();
    }));
    await raw(url, '/health?full=1');`,
    { env: { CALLWRAP_IGNORE: '/health' } },
  );
  assert.deepEqual([spans, collector.callCount()], [[], 1]);
  assert.doesNotMatch(collector.names('metrics').join(), /http\./);
  const [{ msg, trace_id }] = lines.map((line) => JSON.parse(line));
  assert.deepEqual([msg, trace_id], ['ping failed', undefined]);
});

test('an ignored request leaves nothing behind on its connection', async (t) => {
  const { served } = await serve(
    t,
    `const url = await listen((_, response) => response.end());
    for (const path of ['/health', '/a', '/health', '/b']) await get(url + path);`,
    { env: { CALLWRAP_IGNORE: '/health' } },
  );
  assert.deepEqual(pathsOf({ served }), ['/a', '/b']);
  assert.equal(
    served[0].attributes['network.peer.port'],
    served[1].attributes['network.peer.port'],
  );
});

test('CALLWRAP_IGNORE matches whole paths, with * for any text', async (t) => {
  const traced = ['/healthy', '/Health', '/ready', '/a/health', '/a.pngx', '/x/y', '/xAy/z'];
  const ignored = ['/health', 'http://shop/health', '/ready/db/1', '/a/b.png?v=1', '/x.y/1/z'];
  const run = await serve(t, visit([...ignored, ...traced]), {
    env: { CALLWRAP_IGNORE: '/health, /ready/*,*.png,/x.y/*/*,live' },
  });
  assert.deepEqual(pathsOf(run), traced);
  assert.equal(run.warnings.length, 1);
  assert.match(run.warnings[0], /^CALLWRAP_IGNORE is .*live.* must be a list of paths/);
});

test('ignore takes a RegExp and a function, replaces the variable, and survives a throw', async (t) => {
  const run = await serve(
    t,
    `startTelemetry({ ...patient, ignore: [/^\\/m/g, ({ url }) => { if (url === '/bad') throw new Error('oops'); return url === '/f?a'; }] });
    ${visit(['/m', '/m', '/f?a', '/f', '/bad', '/bad', '/health'])}`,
    { args: [], env: { CALLWRAP_IGNORE: '/health' } },
  );
  assert.deepEqual(pathsOf(run), ['/f', '/bad', '/bad', '/health']);
  assert.deepEqual(run.warnings, ['The ignore function failed, so the request was traced: oops']);
});

test('ignore warns where it cannot apply', async (t) => {
  const { warnings } = await serve(
    t,
    `import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
    startTelemetry({ ...patient, ignore: '/health', instrumentations: [new HttpInstrumentation()] });
    ${visit(['/a', '/b'])}`,
    { args: [] },
  );
  assert.match(
    warnings.join(),
    /^ignore and trustProxy [^.]*another tracer[^.]*\. [^.]*ignoreIncomingRequestHook[^.]*\.$/,
  );
});

const DIRECT = ['127.0.0.1', 'http', 'shop', 80];
const FORWARDED: [headers: string, origin: unknown[]][] = [
  [
    'X-Forwarded-For: 203.0.113.7, 10.0.0.1\r\nX-Forwarded-Proto: HTTPS\r\nX-Forwarded-Host: shop.example',
    ['203.0.113.7', 'https', 'shop.example', 443],
  ],
  [
    'Forwarded: For="[2001:db8::7]:4711";proto=https;host="shop.example:8443", for=10.0.0.1\r\nX-Forwarded-For: 10.0.0.2',
    ['2001:db8::7', 'https', 'shop.example', 8443],
  ],
  ['X-Forwarded-For: 2001:db8::7\r\nX-Forwarded-Port: 8080', ['2001:db8::7', 'http', 'shop', 8080]],
  ['X-Forwarded-For: 203.0.113.7:50000', ['203.0.113.7', 'http', 'shop', 80]],
  ['Forwarded: for=unknown;proto=made-up;host=\r\nX-Forwarded-Port: many', DIRECT],
  ['Forwarded: ;;=,', DIRECT],
];

for (const isTrusted of [true, false]) {
  test(`a proxy's headers are ${isTrusted ? 'read under trustProxy' : 'not read by default'}`, async (t) => {
    const { served, stderr } = await serve(
      t,
      `${visit([])} for (const [headers] of ${JSON.stringify(FORWARDED)}) await raw(url, '/', headers + '\\r\\n');`,
      { env: isTrusted ? { CALLWRAP_TRUST_PROXY: '1' } : {} },
    );
    const keys = ['client.address', 'url.scheme', 'server.address', 'server.port'];
    assert.deepEqual(
      served.map(({ attributes }) => keys.map((key) => attributes[key])),
      FORWARDED.map(([, origin]) => (isTrusted ? origin : DIRECT)),
    );
    assert.deepEqual([served[0].attributes['network.peer.address'], stderr], ['127.0.0.1', '']);
  });
}

test('idGenerator makes the ids, and a bad one is replaced', async (t) => {
  const { spans, warnings } = await serve(
    t,
    `const idGenerator = new (class {
      #last = 0;
      generateTraceId() { return this.#last < 2 ? 'AB'.repeat(16) : 'short'; }
      generateSpanId() { return String(++this.#last).padStart(16, '0'); }
    })();
    startTelemetry({ ...patient, idGenerator });
    const url = await listen((_, response) => response.end());
    await get(url); await get(url);`,
    { args: [] },
  );
  assert.equal(outline(spans), 'GET\n  GET\n'.repeat(2));
  assert.deepEqual(
    spans.map(({ spanId }) => Number(spanId)),
    [1, 2, 3, 4],
  );
  assert.equal(spans[1].traceId, 'ab'.repeat(16));
  assert.match(spans[3].traceId, /^(?!(ab){16})[\da-f]{32}$/);
  assert.match(warnings.join(), /^idGenerator failed, .*generateTraceId returned "short"/);
});

test('a bad value gets an error that names it', (t) => {
  // Were a check to miss, nothing would be started.
  process.env.OTEL_SDK_DISABLED = 'true';
  t.after(() => delete process.env.OTEL_SDK_DISABLED);
  for (const [options, message] of [
    [{ ignore: 'health' }, /option ignore must be a path .* got "health"/],
    [
      { ignore: ['/a', '/b?c'] },
      /option ignore\[1\] must be a path without a query.* got "\/b\?c"/,
    ],
    [{ ignore: [7] }, /option ignore\[0\] must be .* got 7/],
    [{ trustProxy: 1 }, /option trustProxy must be true or false, got 1/],
    [{ idGenerator: () => 'a' }, /option idGenerator must be an object with generateTraceId/],
    [{ instrument: 'http,pg' }, /option instrument must be .* got "http,pg".* an array such as/],
    [{ instrument: ['http', '../pg'] }, /option instrument\[1\] must be .* got "\.\.\/pg"/],
    [{ instrument: ['all'] }, /option instrument\[0\] must be .* got "all"/],
  ] as const) {
    assert.throws(() => startTelemetry(options as any), message);
  }
});
