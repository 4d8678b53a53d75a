// Who left, and who failed.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serve } from './serving.js';

const SERVER = `import axios from 'axios'; import got from 'got'; import * as undici from 'undici';
  import { Readable, Writable } from 'node:stream'; import { pipeline } from 'node:stream/promises';
  import { timeout } from '@callwrap/retry';
  configure({ logger: false });
  let onRequest;
  const url = await listen((request, response) => {
    if (request.url === '/body') response.write('a');
    if (request.url === '/cut') response.write('a', () => request.socket.destroy());
    if (request.url === '/drop') request.socket.destroy();
    if (request.url === '/reset') request.socket.resetAndDestroy();
    if (request.url === '/garbage') request.socket.end('not HTTP');
    if (request.url === '/corrupt') response.writeHead(200, { 'content-encoding': 'gzip' }).write('not gzip');
    onRequest?.();
  });
  const closed = await listen(() => {}); servers.pop().close();
  /** A signal that aborts when the server has the request. */
  const leaving = (reason) => { const c = new AbortController(); onRequest = () => c.abort(reason); return c.signal; };
  const ended = (request) => new Promise((ok) => request.on('error', () => {}).on('close', ok));
  const responseOf = async (path) => (await once(http.get(url + path).on('error', () => {}), 'response'))[0];
  const coded = Object.assign(new Error('closing'), { code: 'SHUTTING_DOWN' });`;

const RESET = `Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET', syscall: 'read' })`;

const CLIENTS: [what: string, source: string, verdict: string | RegExp][] = [
  ['axios with a signal', 'axios.get(url, { signal: leaving() })', 'cancelled'],
  ['got with a signal', 'got(url, { signal: leaving() })', 'cancelled'],
  [
    'fetch, aborted with an error',
    `fetch(url, { signal: leaving(new Error('left')) })`,
    'cancelled',
  ],
  ['fetch, aborted with a code', 'fetch(url, { signal: leaving(coded) })', 'cancelled'],
  ['fetch, aborted with a string', `fetch(url, { signal: leaving('left') })`, 'cancelled'],
  [
    'a POST, aborted with an error',
    `fetch(url, { method: 'POST', body: 'a', signal: leaving(coded) })`,
    'cancelled',
  ],
  ['undici, aborted with an error', 'undici.request(url, { signal: leaving(coded) })', 'cancelled'],
  ['node:http, aborted with an error', 'get(url, { signal: leaving(coded) })', 'cancelled'],
  [
    'destroy()',
    '{ const request = http.get(url); onRequest = () => request.destroy(); await ended(request); }',
    'cancelled',
  ],
  ['destroy() before it connects', 'ended(http.get(url).destroy())', 'cancelled'],
  [
    'destroy() in the body',
    `{ const { req } = await responseOf('/body'); await ended(req.destroy()); }`,
    'cancelled',
  ],
  ['destroy() of the response', `ended((await responseOf('/body')).destroy())`, 'cancelled'],
  [
    'a break out of a response',
    `{ const r = await responseOf('/body'); for await (const _ of r) break; }`,
    'cancelled',
  ],
  [
    'a break out of fetch',
    `{ for await (const _ of (await fetch(url + '/body')).body) break; }`,
    'cancelled',
  ],
  [
    'a break out of undici',
    `{ for await (const _ of (await undici.request(url + '/body')).body) break; }`,
    'cancelled',
  ],
  [
    'a body cancelled with a reason',
    `(await fetch(url + '/body')).body.cancel('enough')`,
    'cancelled',
  ],
  [
    'a pipeline whose end closes',
    `pipeline(await responseOf('/body'), new Writable({ write() { this.destroy(); } }))`,
    'cancelled',
  ],
  [
    'an enclosing timeout',
    'timeout({ ms: 50 })(() => fetch(url, { signal: currentSignal() }))()',
    'cancelled',
  ],
  ['a deadline of fetch', 'fetch(url, { signal: AbortSignal.timeout(50) })', 'TimeoutError'],
  ['a deadline of axios', 'axios.get(url, { timeout: 50 })', /^ECONNABORTED|ETIMEDOUT$/],
  ['a deadline of got', 'got(url, { timeout: { request: 50 }, retry: { limit: 0 } })', 'ETIMEDOUT'],
  ['a deadline of undici', 'undici.request(url, { headersTimeout: 1 })', 'UND_ERR_HEADERS_TIMEOUT'],
  [
    "destroy() on 'timeout'",
    `ended(http.get(url, { timeout: 50 }).on('timeout', function () { this.destroy(); }))`,
    'ECONNRESET',
  ],
  [
    'destroy(error)',
    '{ const request = http.get(url); onRequest = () => request.destroy(coded); await ended(request); }',
    'SHUTTING_DOWN',
  ],
  [
    'an upload whose source fails',
    `undici.request(url, { method: 'PUT', body: Readable.from((async function* () { yield 'a'; await sleep(5); throw coded; })()) })`,
    'SHUTTING_DOWN',
  ],
  [
    "a socket's own timeout",
    `ended(http.get(url, { agent: false }).on('socket', function (socket) { socket.setTimeout(50, () => this.destroy()); }))`,
    'ECONNRESET',
  ],
  [
    'an agent whose proxy resets',
    `get(url, { agent: Object.assign(new http.Agent(), { createConnection: (_, done) => void setImmediate(done, ${RESET}) }) })`,
    'ECONNRESET',
  ],
  ['a corrupt body', `(await fetch(url + '/corrupt')).text()`, 'Z_DATA_ERROR'],
  ...['fetch', 'get'].flatMap((client): [string, string, string | RegExp][] => {
    const read = (target) => `${client}(${target}).then((r) => r.text?.())`;
    const hangUp = client === 'get' ? 'ECONNRESET' : 'UND_ERR_SOCKET';
    return [
      [`${client} to a closed port`, read('closed'), 'ECONNREFUSED'],
      [`${client}, dropped`, read(`url + '/drop'`), hangUp],
      [`${client}, cut in the body`, read(`url + '/cut'`), hangUp],
      [`${client}, reset`, read(`url + '/reset'`), 'ECONNRESET'],
      [`${client}, given garbage`, read(`url + '/garbage'`), /^HPE_|^HTTPParserError/],
    ];
  }),
];

test("a client's span says whether the application left, or the request failed", async (t) => {
  const steps = CLIENTS.map(
    ([what, source]) =>
      `onRequest = undefined; await traced({ name: ${JSON.stringify(what)} })(async () => ${source})().catch(() => {});`,
  );
  const { sent, stderr } = await serve(t, SERVER + steps.join('\n'));
  assert.deepEqual([sent.length, stderr], [CLIENTS.length, '']);
  for (const [at, [what, , expected]] of CLIENTS.entries()) {
    await t.test(what, () => {
      const { verdict, exceptions, attributes } = sent[at];
      assert.match(verdict, typeof expected === 'string' ? new RegExp(`^${expected}$`) : expected);
      assert.equal(exceptions.length, expected === 'cancelled' ? 0 : 1);
      assert.equal(attributes['callwrap.unfinished'], undefined);
    });
  }
});

test('a rule for expected errors applies to a request as it does to a call', async (t) => {
  const { sent } = await serve(
    t,
    `${SERVER} configure({ expected: (error) => error.code === 'ECONNREFUSED' });
    await get(closed).catch(() => {}); await get(url + '/drop').catch(() => {});`,
  );
  assert.deepEqual(
    sent.map(({ verdict }) => verdict),
    ['fine', 'ECONNRESET'],
  );
});

const UPLOAD =
  'POST / HTTP/1.1\\r\\nHost: a\\r\\nContent-Type: application/json\\r\\nContent-Length: 100\\r\\n\\r\\n{';
const GET = 'GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n';

/** The handler, the request, what the client does once the handler has run, and the verdict. */
const SERVERS: Record<string, [string, string, string, string]> = {
  'the client leaves an upload': [
    `express().use(express.json())`,
    UPLOAD,
    'socket.destroy()',
    'cancelled',
  ],
  'the client resets an upload': [
    `express().use(express.json())`,
    UPLOAD,
    'socket.resetAndDestroy()',
    'cancelled',
  ],
  'the client leaves a large download': [
    '(q, r) => r.end(Buffer.alloc(50e6))',
    GET,
    `await once(socket, 'readable'); socket.destroy()`,
    'cancelled',
  ],
  'the client leaves a piped download': [
    `(q, r) => pipeline(Readable.from((function* () { for (;;) yield Buffer.alloc(1e5); })()), r).catch(() => {})`,
    GET,
    `await once(socket, 'readable'); socket.destroy()`,
    'cancelled',
  ],
  "events end on the request's close": [
    `(q, r) => { r.write('a'); q.on('close', () => r.end()); }`,
    GET,
    `await once(socket, 'data'); socket.destroy()`,
    'cancelled',
  ],
  "events end on the response's close": [
    `(q, r) => { r.write('a'); r.on('close', () => r.end()); }`,
    GET,
    `await once(socket, 'data'); socket.end()`,
    'cancelled',
  ],
  'the handler fails because the client has left': [
    `express().use((q, r, next) => r.on('close', () => next(new Error('gone'))))`,
    GET,
    'socket.destroy()',
    'cancelled',
  ],
  'the client sends a malformed chunk': [
    '(q) => q.resume()',
    'POST / HTTP/1.1\\r\\nHost: a\\r\\nTransfer-Encoding: chunked\\r\\n\\r\\n',
    `socket.write('no\\r\\n')`,
    'cancelled',
  ],
  'an error handler answers an upload that the client has left': [
    'express().use(express.json()).use((error, _, r, next) => r.status(500).end())',
    UPLOAD,
    'socket.destroy()',
    'cancelled',
  ],
  'a clientError listener ends the socket': [
    `http.createServer((q) => q.resume()).on('clientError', (_, s) => s.end('HTTP/1.1 400 No\\r\\n\\r\\n'))`,
    'POST / HTTP/1.1\\r\\nHost: a\\r\\nTransfer-Encoding: chunked\\r\\n\\r\\n',
    `socket.resume().write('no\\r\\n')`,
    'cancelled',
  ],
  'the client stalls in an upload': [
    '(q) => q.resume().socket.setTimeout(10)',
    UPLOAD,
    '',
    'cancelled',
  ],
  "the server destroys the request with a file's error": [
    `(q) => q.on('error', () => {}).destroy(Object.assign(new Error('full'), { code: 'ENOSPC', syscall: 'write' }))`,
    UPLOAD,
    '',
    'ENOSPC',
  ],
  'a handler hangs with a large body unread': [
    '(q) => q.socket.setTimeout(200)',
    UPLOAD.replace('100', '9000000'),
    'socket.write(Buffer.alloc(1e6))',
    '_OTHER',
  ],
  'a handler drops a request that offers h2c': [
    '(q) => q.socket.destroy()',
    GET.replace('Host', 'Upgrade: h2c\\r\\nHost'),
    '',
    '_OTHER',
  ],
  'a handler takes the connection over': [
    `(q) => q.socket.end('HTTP/1.1 101 Switching Protocols\\r\\n\\r\\n')`,
    'GET / HTTP/1.1\\r\\nHost: a\\r\\nUpgrade: websocket\\r\\nConnection: upgrade\\r\\n\\r\\n',
    'socket.resume()',
    'cancelled',
  ],
  'a plugin hides that the headers were sent': [
    `(q, r) => Object.defineProperty(r, 'headersSent', { value: false }).writeHead(500).end()`,
    GET,
    '',
    '500',
  ],
  'the server destroys the socket': ['(q) => q.socket.destroy()', GET, '', '_OTHER'],
  'the server ends the socket': ['(q) => q.socket.end()', GET, 'socket.resume()', '_OTHER'],
  'the server destroys the response': [
    `(q, r) => r.write('a', () => r.destroy())`,
    GET,
    '',
    '_OTHER',
  ],
  'the server cuts a large download': [
    '(q, r) => { r.end(Buffer.alloc(50e6)); setImmediate(() => q.socket.destroy()); }',
    GET,
    '',
    'ECANCELED',
  ],
  "the server's socket times out": ['(q) => q.socket.setTimeout(10)', GET, '', '_OTHER'],
  "a proxy's upstream resets": [`(q, r) => r.destroy(${RESET})`, GET, '', 'ECONNRESET'],
  'the server answers and then closes': [
    `(q, r) => { r.writeHead(413).end('a'); q.socket.destroy(); }`,
    UPLOAD,
    '',
    'fine',
  ],
  'the client leaves with the whole answer': [
    `(q, r) => r.end('a')`,
    GET,
    `await once(socket, 'data'); socket.resetAndDestroy()`,
    'fine',
  ],
};

test("a server's span says whether the client left, or the server failed", async (t) => {
  const steps = Object.values(SERVERS).map(
    ([handler, request, leave]) => `{
      const socket = open(await listen(${handler}));
      const closed = new Promise((ok) => servers.at(-1).prependListener('request', (_, r) => r.on('close', ok)));
      socket.write('${request}');
      await once(servers.at(-1), 'request');
      ${leave}; await closed; socket.destroy();
    }`,
  );
  const { served, stderr } = await serve(
    t,
    `import express from 'express'; import { Readable } from 'node:stream';
    import { pipeline } from 'node:stream/promises'; ${steps.join('\n')}`,
  );
  assert.deepEqual(
    Object.fromEntries(Object.keys(SERVERS).map((what, at) => [what, served[at].verdict])),
    Object.fromEntries(Object.entries(SERVERS).map(([what, row]) => [what, row[3]])),
  );
  assert.equal(stderr, '');
});

test("a redirect's body that the client drops is no cancellation", async (t) => {
  const { sent } = await serve(
    t,
    `import axios from 'axios';
    await axios.get(await listen((request, response) =>
      request.url === '/' ? response.writeHead(302, { location: '/new' }).write('a') : response.end()));`,
  );
  assert.deepEqual(
    sent.map(({ verdict }) => verdict),
    ['fine', 'fine'],
  );
});
