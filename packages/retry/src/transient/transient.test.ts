import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { after, before, test } from 'node:test';
import { isTransient, retry } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import axios from 'axios';
import got from 'got';

const endless: Promise<unknown>[] = [];
const server = createServer((request, response) => {
  const [route] = request.url.slice(1).split('?');
  if (route === 'reset') return request.socket.destroy();
  if (route === 'hang') return;
  if (route !== 'endless')
    return response.writeHead(Number(route), { 'Retry-After': '3' }).end('{}');
  endless.push(once(response, 'close'));
  response.writeHead(503).write('more to come');
});
let url;
before(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url = `http://127.0.0.1:${(server.address() as any).port}`;
});
after(() => {
  server.closeAllConnections();
  server.close();
});

const clients = {
  fetch: (to, { ms, signal }: any = {}) =>
    fetch(to, { signal: ms ? AbortSignal.timeout(ms) : signal }),
  axios: (to, { ms, signal }: any = {}) => axios.get(to, { timeout: ms, signal, proxy: false }),
  got: (to, { ms, signal }: any = {}) =>
    got(to, { timeout: { request: ms }, signal, retry: { limit: 0 } }),
};
const outcome = (promise) => promise.catch((error) => error);

/** The delay that `retry` picks after this failure. */
async function delayAfter(failure) {
  using t = captureTelemetry();
  using clock = fakeClock();
  await outcome(
    clock.run(retry({ attempts: 2, on: isTransient })(() => Promise.reject(failure))()),
  );
  return t.logs('retry')[0]?.delay_ms;
}

for (const [name, get] of Object.entries(clients)) {
  test(`${name}: statuses, Retry-After, broken connections, timeouts and aborts`, async () => {
    for (const [route, expected] of Object.entries({
      200: false,
      404: false,
      501: false,
      429: true,
      503: true,
      reset: true,
    })) {
      assert.equal(isTransient(await outcome(get(`${url}/${route}`))), expected, route);
    }
    assert.equal(await delayAfter(await outcome(get(`${url}/429`))), 3000);
    assert.equal(isTransient(await outcome(get(`${url}/hang`, { ms: 20 }))), true);
    assert.equal(
      isTransient(await outcome(get(`${url}/hang`, { signal: AbortSignal.abort() }))),
      false,
    );
    assert.equal(isTransient(await outcome((async () => get('no url'))())), false);

    const closed = createServer();
    await once(closed.listen(0, '127.0.0.1'), 'listening');
    const { port } = closed.address() as any;
    await once(closed.close(), 'close');
    assert.equal(isTransient(await outcome(get(`http://127.0.0.1:${port}`))), true);
  });

  test(`${name}: its errors reach the log without the request's credentials`, async () => {
    using t = captureTelemetry();
    const headers = { authorization: 'Token hunter2', 'x-api-key': 'hunter2' };
    const to = `${url}/reset?access_token=hunter2`;
    const send = {
      fetch: () => fetch(to, { headers }),
      axios: () =>
        axios.post(
          to,
          { password: 'hunter2' },
          { headers, proxy: false, auth: { username: 'u', password: 'hunter2' } },
        ),
      got: () => got.post(to, { headers, json: { password: 'hunter2' }, retry: { limit: 0 } }),
    }[name];
    await assert.rejects(retry({ attempts: 1 })(async () => send())());
    assert.equal(t.logs('error').length, 1);
    assert.doesNotMatch(
      JSON.stringify([t.logs(), t.spans().map((span) => [span.events, span.status])]),
      /hunter2|dTpodW50ZXIy/,
    );
  });
}

test('the body of a retried Response is cancelled, and that of the last is left to the caller', async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const response = await clock.run(
    retry({ onResult: isTransient })(() => fetch(`${url}/endless`))(),
  );
  assert.equal(endless.length, 3);
  await Promise.all(endless.slice(0, 2));
  const reader = response.body.getReader();
  assert.equal(new TextDecoder().decode((await reader.read()).value), 'more to come');
  await reader.cancel();
});

test('a body is let go of only if it is a stream, and not if it merely has such a method', (context) => {
  using _ = captureTelemetry();
  const touch = context.mock.fn();
  const stream = new Readable();
  const dumped = Object.assign(new Readable(), { dump: context.mock.fn() });
  const results = [
    { status: 202, data: { id: 'a database row', destroy: touch } },
    { status: 202, body: { id: 'a job', cancel: touch } },
    { status: 503, data: stream },
    { statusCode: 503, body: dumped },
  ];
  for (const result of results) retry({ attempts: 2, onResult: () => true })(() => result)();
  assert.deepEqual(
    [touch.mock.callCount(), stream.destroyed, dumped.dump.mock.callCount()],
    [0, true, 1],
  );
});

// These follow the sources of undici 7, @smithy/core 3, @grpc/grpc-js 1 and openai 6.
const error = (fields, Kind = Error) => Object.assign(new Kind('failed'), fields);
class APIConnectionError extends Error {}
const aws = (name, httpStatusCode, more = {}) =>
  error({ name, $metadata: { httpStatusCode }, ...more });
const grpc = (code, trailers = {}) =>
  error({ code, details: '', metadata: { get: (key) => [trailers[key] ?? []].flat() } });

for (const [name, failure, transient, delay] of [
  [
    'an undici ResponseError',
    error({ code: 'UND_ERR_RESPONSE', statusCode: 503, headers: { 'retry-after': '2' } }),
    true,
    2000,
  ],
  ['an undici timeout', error({ code: 'UND_ERR_HEADERS_TIMEOUT' }), true],
  [
    'an AWS throttle',
    aws('ThrottlingException', 400, { $response: { headers: { 'retry-after': '4' } } }),
    true,
    4000,
  ],
  ['an AWS error marked retryable', aws('Busy', 400, { $retryable: {} }), true],
  ['an AWS 500', aws('InternalError', 500), true],
  ['an AWS validation error', aws('ValidationException', 400), false],
  ['gRPC UNAVAILABLE', grpc(14, { 'grpc-retry-pushback-ms': '750' }), true, 750],
  ['gRPC NOT_FOUND', grpc(5), false],
  [
    'an OpenAI-style 429',
    error({ status: 429, headers: new Headers({ 'retry-after-ms': '250', 'retry-after': '1' }) }),
    true,
    250,
  ],
  ['an OpenAI-style empty quota', error({ status: 429, code: 'insufficient_quota' }), false],
  ['an OpenAI-style connection error', error({}, APIConnectionError as any), true],
  [
    'every address of a host refusing',
    error({ cause: new AggregateError([error({ code: 'ECONNREFUSED' })]) }),
    true,
  ],
  [
    'a DOMException whose code is that of UNAVAILABLE',
    new DOMException('', 'NamespaceError'),
    false,
  ],
  ['a bug', new TypeError('x is not a function'), false],
] as any) {
  test(`${name} is ${transient ? '' : 'not '}transient`, async () => {
    assert.equal(isTransient(failure), transient);
    if (delay) assert.equal(await delayAfter(failure), delay);
  });
}

test('isTransient takes anything', () => {
  const loop = error({});
  loop.cause = loop;
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  for (const value of [undefined, null, 503, 'ECONNRESET', loop, proxy])
    assert.equal(isTransient(value), false);
});

test('a status above 599 settles nothing, so the cause decides', () => {
  const cause = Object.assign(new Error('reset'), { code: 'ECONNRESET' });
  assert.equal(isTransient(Object.assign(new Error('failed', { cause }), { status: 601 })), true);
});
