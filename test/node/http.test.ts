import assert from 'node:assert/strict';
import { type TestContext, test } from 'node:test';
import { project, REGISTER, runApp } from './app.js';
import { attributesOf, outline, startCollector } from './collector.js';

/** A server at `url` that answers with `handle`, and `get`, which reads a node:http response. */
const serving = (handle = '(_, response) => response.end(work())') => `
  import http from 'node:http';
  import { once } from 'node:events';
  import { text } from 'node:stream/consumers';
  const server = http.createServer(${handle}).listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  const url = 'http://127.0.0.1:' + server.address().port;
  const get = (...args) => new Promise((ok, no) => http.get(...args, (r) => ok(text(r))).on('error', no));
`;
const ECHO = serving('(request, response) => response.end(JSON.stringify(request.headers))');
const BOTH_CLIENTS = `await traced(async function call() { await (await fetch(url)).text(); await get(url); })();`;
const WHOLE = 'call\n  GET\n    GET\n      work\n  GET\n    GET\n      work\n';

async function run(t: TestContext, source: string, env = {}, args: string[] = []) {
  const collector = await startCollector(t);
  const app = await runApp(`${source}; server.closeAllConnections();`, {
    env: { ...collector.env, ...env },
    args,
  });
  assert.equal(app.code, 0, app.stderr);
  return { ...app, collector, spans: collector.items('traces') };
}

test('one flag joins fetch, node:http and the server in one trace, and export makes no span', async (t) => {
  const { spans, stderr, collector } = await run(t, serving() + BOTH_CLIENTS, {}, REGISTER);
  assert.equal(stderr, '');
  assert.equal(outline(spans), WHOLE);
  for (const side of ['server', 'client']) {
    const [{ count, attributes }] = collector.points(`http.${side}.request.duration`);
    assert.deepEqual([Number(count), attributes['http.response.status_code']], [2, 200]);
  }
  const scopes = String(collector.requests.find(({ signal }) => signal === 'traces')?.body);
  assert.match(scopes, /"name":"callwrap\/http","version":"\d+\.\d+\.\d+"/);
});

test('so it does in CommonJS, and with named imports', async (t) => {
  const body = `const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1', () => {
    request({ host: '127.0.0.1', port: server.address().port, agent: false }, () => server.close()).end().on('response', (r) => r.resume());
  });`;
  const cwd = await project(t, {
    'app.cjs': `const { createServer, request } = require('node:http'); ${body}`,
    'app.mjs': `import { createServer, request } from 'node:http'; ${body}`,
  });
  for (const args of [
    ['--import', '@callwrap/node/register', 'app.cjs'],
    ['--require', '@callwrap/node/register', 'app.cjs'],
    ['--import', '@callwrap/node/register', 'app.mjs'],
  ]) {
    const collector = await startCollector(t);
    await runApp(undefined, { cwd, args, env: collector.env });
    assert.equal(outline(collector.items('traces')), 'GET\n  GET\n');
  }
});

const OFFICIAL = `import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
  import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
  const official = () => [new HttpInstrumentation(), new UndiciInstrumentation()];
  const requireHttp = () => process.getBuiltinModule('module').createRequire(process.execPath)('http');`;

for (const [how, start] of Object.entries({
  'given as instrumentations': 'startTelemetry({ ...patient, instrumentations: official() });',
  "given beside instrument: 'http'": `startTelemetry({ ...patient, instrument: 'http', instrumentations: official() });`,
  'made before the start': 'official(); requireHttp(); startTelemetry(patient);',
  'made after the start': 'startTelemetry(patient); official(); requireHttp();',
})) {
  test(`no span comes twice beside the official instrumentations, ${how}`, async (t) => {
    const { spans, collector } = await run(t, OFFICIAL + start + serving() + BOTH_CLIENTS);
    assert.equal(outline(spans), WHOLE);
    assert.doesNotMatch(collector.requests.map(({ body }) => body).join(), /callwrap\/http/);
  });
}

test('a request that a wrapper of the server has given a span, as Sentry does, gets no second', async (t) => {
  const { spans } = await run(
    t,
    `import { context, trace } from '@opentelemetry/api';
    import { setRPCMetadata } from '@opentelemetry/core';
    startTelemetry(patient); ${serving()}
    const { emit } = server;
    server.emit = (...args) => args[0] !== 'request' ? emit.apply(server, args) :
      trace.getTracer('other').startActiveSpan('theirs', { kind: 1 }, (span) => {
        context.with(setRPCMetadata(context.active(), { type: 'http', span }), () => emit.apply(server, args));
        span.end();
      });
    await get(url);`,
  );
  assert.equal(outline(spans), 'GET\ntheirs\n  work\n');
});

for (const [whose, options] of [
  ['our', '{}'],
  ['the official', '{ instrumentations: official() }'],
]) {
  test(`no query or password leaves in ${whose} spans, in log records or on the console`, async (t) => {
    const { collector, stderr, spans } = await run(
      t,
      `${OFFICIAL} startTelemetry({ ...patient, console: true, ...${options} }); ${serving()}
      await (await fetch(url + '/a?odd=MARKER&MARKER#MARKER')).text();
      await get(url.replace('//', '//user:MARKER@') + '/b?token=MARKER');
      await get(url, { path: url + '/c?q=MARKER' });
      import { trace } from '@opentelemetry/api';
      const span = trace.getTracer('next.js').startSpan('GET /d?q=MARKER', { attributes: { 'http.target': '/d?q=MARKER' } });
      const error = new Error('GET http://host/e?q=MARKER failed, password=MARKER');
      span.recordException(error); span.setStatus({ code: 2, message: error.message }).end();`,
      { OTEL_LOGS_EXPORTER: 'otlp' },
    );
    const sent = collector.requests.map(({ body }) => body).join();
    assert.doesNotMatch(sent + stderr, /MARKER/);
    assert.deepEqual(
      spans.filter(({ kind }) => kind === 2).map((span) => attributesOf(span)['url.path']),
      ['/a', '/b', '/c'],
    );
    assert.match(stderr, /GET \/d .*host\/e/s);
  });
}

test('spans have the conventions’ attributes, and failures their type', async (t) => {
  const { spans } = await run(
    t,
    `startTelemetry(patient);
    ${serving(`(request, response) => {
      if (request.url === '/cut') response.write('a', () => request.socket.destroy());
      else if (request.url !== '/hang') response.writeHead(Number(request.url.slice(1))).end();
    }`)}
    const clients = [(to, signal) => fetch(to, { signal }).then((r) => r.text()), (to, signal) => get(to, { signal })];
    for (const client of clients) {
      for (const path of ['/404', '/503', '/cut']) await client(url + path).catch(() => {});
      await client(url + '/hang', AbortSignal.timeout(50)).catch(() => {});
      const controller = new AbortController();
      server.once('request', () => controller.abort());
      await client(url + '/hang', controller.signal).catch(() => {});
    }`,
  );
  const outcomes = (kind) =>
    spans
      .filter((span) => span.kind === kind)
      .map(attributesOf)
      .map((each) => each['error.type'] ?? (each['callwrap.cancelled'] ? 'cancelled' : 'fine'));
  assert.deepEqual(outcomes(3), [
    ...['404', '503', 'UND_ERR_SOCKET', 'TimeoutError', 'cancelled'],
    ...['404', '503', 'ECONNRESET', 'TimeoutError', 'cancelled'],
  ]);
  assert.deepEqual(outcomes(2).slice(0, 3), ['fine', '503', '_OTHER']);
  const [server, client] = [2, 3].map((kind) => attributesOf(spans.find((s) => s.kind === kind)));
  const common = {
    'http.request.method': 'GET',
    'http.response.status_code': 404,
    'server.address': '127.0.0.1',
    'server.port': server['server.port'],
    'network.peer.address': '127.0.0.1',
    'network.protocol.version': '1.1',
  };
  assert.deepEqual(client, {
    ...common,
    'url.full': `http://127.0.0.1:${server['server.port']}/404`,
    'network.peer.port': server['server.port'],
    'error.type': '404',
  });
  assert.deepEqual(server, {
    ...common,
    'url.path': '/404',
    'url.scheme': 'http',
    'client.address': '127.0.0.1',
    'network.peer.port': server['network.peer.port'],
    'user_agent.original': 'node',
  });
});

test('listeners of a request and of a response run in their trace', async (t) => {
  const { spans } = await run(
    t,
    `startTelemetry(patient);
    ${serving(`(request, response) => request.resume().on('end', () => response.end(work()))`)}
    for (let i = 0; i < 2; i++) await traced(function call() {
      return new Promise((ok) => {
        const request = http.request(url, { method: 'POST' }, (r) => r.resume().on('end', () => ok(work())));
        request.write('a', () => setTimeout(() => request.end('b'), 5));
      });
    })();`,
  );
  assert.equal(outline(spans), 'call\n  POST\n    POST\n      work\n  work\n'.repeat(2));
});

test('a client’s error with no listener still crashes, and a response with none is still read', async (t) => {
  const { stdout, spans } = await run(
    t,
    `startTelemetry(patient); ${serving(`(request, response) => request.url === '/' ? response.end('a') : request.socket.destroy()`)}
    await once(http.get(url), 'close');
    http.get(url + '/reset');
    console.log((await once(process, 'uncaughtException'))[0].code);`,
  );
  assert.equal(stdout, 'ECONNRESET\n');
  assert.equal(spans.length, 4);
});

for (const [what, options, env, expected] of [
  ['by default', '{}', {}, /^traceparent$/],
  ['under OTEL_PROPAGATORS=none', '{}', { OTEL_PROPAGATORS: 'none' }, /^$/],
  ['under OTEL_PROPAGATORS=B3', '{}', { OTEL_PROPAGATORS: 'B3 ' }, /^b3$/],
  ['with propagator: null', '{ propagator: null }', {}, /^$/],
  ["with instrument: 'none'", `{ instrument: 'none' }`, { CALLWRAP_INSTRUMENT: 'http' }, /^$/],
  ['under CALLWRAP_INSTRUMENT=none', '{}', { CALLWRAP_INSTRUMENT: 'none' }, /^$/],
  ['with other instrumentations', '{ instrumentations: [] }', {}, /^$/],
  [
    'with a propagator from code',
    `{ propagator: { inject: (_, to, setter) => setter.set(to, 'mine', '1'), extract: (c) => c, fields: () => [] } }`,
    { OTEL_PROPAGATORS: 'b3' },
    /^mine$/,
  ],
] as const) {
  test(`the headers that a request gains ${what}`, async (t) => {
    const { stdout } = await run(
      t,
      `startTelemetry({ ...patient, ...${options} }); ${ECHO}
      console.log(await (await fetch(url)).text()); console.log(await get(url));`,
      env,
    );
    for (const line of stdout.trim().split('\n')) {
      const added = Object.keys(JSON.parse(line)).filter((name) => /trace|b3|mine/.test(name));
      assert.match(added.join(), expected);
    }
  });
}

test('a header of the application’s stays, a propagator that throws fails no request, and shutdown() undoes all', async (t) => {
  const { stdout, warnings } = await run(
    t,
    `${ECHO} const before = [http.request, http.get, http.Server.prototype.emit];
    const show = (json) => console.log(JSON.parse(json).traceparent);
    let telemetry = startTelemetry(patient);
    const headers = { TraceParent: 'mine' };
    show(await (await fetch(url, { headers })).text()); show(await get(url, { headers }));
    await telemetry.shutdown();
    const fail = () => { throw new Error('broken'); };
    telemetry = startTelemetry({ ...patient, propagator: { inject: fail, extract: fail } });
    show(await (await fetch(url)).text()); show(await get(url));
    await telemetry.shutdown();
    console.log([http.request, http.get, http.Server.prototype.emit].every((fn, i) => fn === before[i]));`,
  );
  assert.equal(stdout, 'mine\nmine\nundefined\nundefined\ntrue\n');
  assert.deepEqual(warnings, ['An HTTP request could not be traced: broken']);
});

test('the requests of an exporter of the user’s make no spans', async (t) => {
  const theirs = await startCollector(t);
  const { spans } = await run(
    t,
    `import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
    import { BatchSpanProcessor } from '@opentelemetry/sdk-trace';
    const exporter = new OTLPTraceExporter({ url: '${theirs.url}/v1/traces' });
    const telemetry = startTelemetry({ ...patient, spanProcessors: [new BatchSpanProcessor({ exporter })] });
    ${serving()} ${BOTH_CLIENTS} await telemetry.flush(); await telemetry.flush();`,
  );
  assert.equal(outline(spans), WHOLE);
  assert.equal(outline(theirs.items('traces')), WHOLE);
});

for (const [whose, options] of [
  ['our', '{}'],
  ['the official', '{ instrumentations: official() }'],
]) {
  test(`sequential calls and ${whose} HTTP spans neither overlap nor leave their parent`, async (t) => {
    const { spans } = await run(
      t,
      `${OFFICIAL} startTelemetry({ ...patient, ...${options} });
      const handle = traced(async function handle(_, response) { response.end(); await null; });
      ${serving(whose === 'our' ? 'handle' : undefined)}
      const step = (name) => traced({ name })(() => { for (const at = performance.now(); performance.now() < at + 0.2; ); });
      const steps = ['a', 'b', 'c'].map(step);
      const parent = traced(async function parent() {
        for (const each of steps) each();
        await (await fetch(url)).text(); await get(url); steps[0]();
      });
      for (let i = 0; i < 200; i++) await parent();`,
    );
    const times = (span) => [BigInt(span.startTimeUnixNano), BigInt(span.endTimeUnixNano)];
    // A server's span may outlast its client's.
    const parents = spans.filter(({ name, kind }) => name === 'parent' || kind === 2);
    assert.equal(parents.length, 600);
    for (const parent of parents) {
      const inner = spans.filter((span) => span.parentSpanId === parent.spanId);
      inner.sort((a, b) => Number(times(a)[0] - times(b)[0]));
      if (parent.kind !== 2) assert.equal(inner.map(({ name }) => name).join(), 'a,b,c,GET,GET,a');
      const all = [times(parent)[0], ...inner.flatMap(times), times(parent)[1]];
      assert.deepEqual(
        all,
        all.toSorted((a, b) => Number(a - b)),
      );
    }
  });
}
