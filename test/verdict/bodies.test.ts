// Streams that go into a call or come out of it: which are freed, stored or sent again.
import assert from 'node:assert/strict';
import { PassThrough, Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import axios from 'axios';
import { cached, retry, timeout, withSignal } from 'callwrap';
import { captureTelemetry, fakeClock } from 'callwrap/testing';
import { request } from 'undici';
import { tick } from './collect.ts';
import { startServer } from './server.ts';

const backoff = () => 1;

const READERS = {
  'a listener': (stream) => stream.on('data', () => {}),
  'a loop': (stream) => text(stream).catch(() => {}),
  'a pipe that is full': (stream) => {
    stream.pipe(new Writable({ highWaterMark: 1, write() {} }));
    stream.write('full');
  },
  'calls of read': (stream) => stream.write('some') && stream.read(1),
  nobody: () => {},
};

for (const [reader, read] of Object.entries(READERS)) {
  test(`a late stream that is read by ${reader} is freed only if it is unread`, async () => {
    using _ = captureTelemetry();
    using clock = fakeClock();
    for (const asResult of [(feed) => feed, (body) => ({ statusCode: 200, body })]) {
      const feed = new PassThrough();
      read(feed);
      const late = timeout({ ms: 10 })(() => clock.sleep(20).then(() => asResult(feed)));
      await assert.rejects(clock.run(late()), { name: 'TimeoutError' });
      await clock.advance(10);
      assert.equal(feed.destroyed, reader === 'nobody');
    }
  });
}

test('a stream that is being read is left alone when the caller of retry has left', async () => {
  using _ = captureTelemetry();
  const feed = new PassThrough().resume();
  const controller = new AbortController();
  const result = withSignal(
    controller.signal,
    retry(() => tick().then(() => feed)),
  );
  controller.abort();
  await assert.rejects(result);
  await tick().then(tick);
  assert.equal(feed.destroyed, false);
});

test('a first success lists the keys of no argument, and runs no getter', async (context) => {
  using _ = captureTelemetry();
  const index = Object.fromEntries(Array.from({ length: 200_000 }, (_, i) => [`k${i}`, i]));
  const get = context.mock.fn();
  const page = Object.defineProperty({ *[Symbol.iterator]() {} }, 'next', { get });
  const listings = ['keys', 'entries', 'values', 'getOwnPropertyNames'].map((name: any) =>
    context.mock.method(Object, name),
  );
  await retry(async (..._args) => {})(index, { index, data: index, page }, page);
  const listed = listings.flatMap(({ mock }) => mock.calls.map((call) => call.arguments[0]));
  assert.deepEqual([listed.includes(index), get.mock.callCount()], [false, 0]);
});

test('a stream under any key stops the retries once an attempt has read it', async () => {
  using t = captureTelemetry();
  const upload = retry({ backoff })(async ({ parts }) => assert.fail(await text(parts.scan)));
  await assert.rejects(upload({ parts: { scan: Readable.from('page') } }), /page/);
  assert.equal(t.logs('retry_exhausted')[0].reason, 'input_used');
});

test("a context's request that was parsed before, and its logger, do not stop them", async () => {
  using t = captureTelemetry();
  const raw = Readable.from('form');
  await text(raw);
  const fail = retry({ backoff })(async (_context) => assert.fail('down'));
  await assert.rejects(fail({ request: { raw }, logger: new PassThrough().resume() }));
  assert.equal(t.logs('retry_exhausted')[0].reason, 'attempts');
});

const DOWNLOADS = {
  undici: [(url) => request(url), ({ body }) => body.text()],
  fetch: [(url) => fetch(url), (response) => response.text()],
  axios: [
    (url) => axios.get(url, { responseType: 'stream', proxy: false, validateStatus: null }),
    ({ data }) => text(data),
  ],
};

const getObject = (endpoint) =>
  new S3Client({
    endpoint,
    region: 'local',
    forcePathStyle: true,
    credentials: { accessKeyId: 'none', secretAccessKey: 'none' },
  }).send(new GetObjectCommand({ Bucket: 'bucket', Key: 'key' }));

for (const [name, [get, read]] of Object.entries<any>({
  ...DOWNLOADS,
  S3: [getObject, ({ Body }) => Body.transformToString()],
  'a result that holds a Response': [
    async (url) => ({ response: await fetch(url) }),
    ({ response }) => response.text(),
  ],
})) {
  test(`cached gives each caller of ${name} a body of its own`, { timeout: 10_000 }, async () => {
    using _ = captureTelemetry();
    using server = await startServer();
    const load = cached((url) => get(url));
    const download = async () => read(await load(`${server.url}/status/200`));
    const bodies = [...(await Promise.all([download(), download()])), await download()];
    assert.deepEqual(bodies, Array(3).fill('answer'));
  });
}

test('cached still stores a response whose body the function has read, and runs no getter', async (context) => {
  using t = captureTelemetry();
  using server = await startServer();
  const get = context.mock.fn();
  const load = cached(async (url) => {
    const response = await request(url);
    const result = { ...response, text: await response.body.text() };
    return Object.defineProperties(result, { status: { get }, data: { get }, response: { get } });
  });
  for (const _ of [1, 2]) assert.equal((await load(`${server.url}/status/200`)).text, 'answer');
  assert.deepEqual([t.logs('cache_hit').length, get.mock.callCount()], [1, 0]);
});

for (const [name, [get, read]] of Object.entries<any>(DOWNLOADS)) {
  test(`beforeRetry can read the body of a 401 from ${name}`, async () => {
    using _ = captureTelemetry();
    using server = await startServer();
    const bodies = [];
    const beforeRetry = async ({ result }: any) => bodies.push(await read(result));
    const call = retry({ attempts: 2, backoff, onResult: () => true, beforeRetry })(get);
    await call(`${server.url}/status/401`);
    assert.deepEqual(bodies, ['answer']);
  });
}

test('a body that beforeRetry has not read is freed after it, also if it throws', async () => {
  using _ = captureTelemetry();
  for (const beforeRetry of [() => {}, () => assert.fail('no token')]) {
    const bodies = [];
    const call = retry({ attempts: 2, backoff, onResult: () => true, beforeRetry })(async () => {
      bodies.push(new PassThrough());
      return { status: 401, body: bodies.at(-1) };
    });
    await call().catch(() => {});
    assert.equal(bodies[0].destroyed, true);
  }
});

test('an error whose retries have ended is not the cause of a later timeout', async () => {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const beforeRetry = () => assert.fail('no token');
  const fail = () => assert.fail('expired');
  const controller = new AbortController();
  for (const end of [
    retry({ backoff, beforeRetry })(async () => fail()),
    retry({ beforeRetry })(fail),
    () => {
      clock.schedule(() => controller.abort(), 5);
      return withSignal(
        controller.signal,
        retry({ backoff: () => 50 })(async () => fail()),
      );
    },
  ]) {
    const job = timeout({ ms: 100 })(async () => {
      await assert.rejects(async () => end());
      await clock.sleep(200);
    });
    const error = await clock.run(job().catch((error) => error));
    assert.deepEqual([error.name, error.cause], ['TimeoutError', undefined]);
  }
});

test('an abort just as the work settles never hands the caller a body that was freed', async () => {
  for (let microtasks = 0; microtasks < 6; microtasks++) {
    const controller = new AbortController();
    const response = new Response('body');
    const work = Promise.resolve(response);
    const result = withSignal(
      controller.signal,
      timeout({ ms: 1000 })(() => work),
    );
    const outcome = result.catch((reason) => reason);
    for (let i = 0; i < microtasks; i++) await undefined;
    controller.abort('gone');
    const given = await outcome;
    assert.equal(given === 'gone' ? 'body' : await given.text(), 'body', `after ${microtasks}`);
  }
});
