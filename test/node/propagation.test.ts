import assert from 'node:assert/strict';
import { test } from 'node:test';
import { outline } from './collector.js';
import { serve } from './serving.js';

const CALLER = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
const ECHO = `const url = await listen((request, response) => {
  response.end(request.rawHeaders.filter((_, at, all) => /^traceparent$/i.test(all[at - 1])).join());
});`;

for (const [client, send] of Object.entries({
  'node:http': 'get(url, { headers })',
  'node:http, with an array': 'get(url, { headers: Object.entries(headers).flat() })',
  'node:http, header by header': `new Promise((ok) => http.request(url, (r) => ok(text(r))).setHeaders(new Headers(headers)).end())`,
  axios: '(await axios.get(url, { headers })).data',
  fetch: '(await fetch(url, { headers })).text()',
})) {
  test(`a traceparent that a gateway passes on gives way to ours, under ${client}`, async (t) => {
    const { lines, sent, served } = await serve(
      t,
      `import axios from 'axios'; ${ECHO}
      const forward = async (headers) => ${send};
      const gateway = await listen(async (request, response) => {
        console.log(await forward({ ...request.headers, authorization: 'Bearer 0traceparent0' }));
        console.log(await forward(Object.assign(request.headers, { traceparent: 'mine' })));
        response.end();
      });
      await raw(gateway, '/', 'traceparent: ${CALLER}\\r\\n');`,
    );
    assert.deepEqual(lines, [`00-${'a'.repeat(32)}-${sent[0].spanId}-01`, 'mine']);
    assert.equal(served[1].parentSpanId, sent[0].spanId);
    // The Host header was passed on too, and a client chooses that.
    assert.equal(sent[0].attributes['server.address'], '127.0.0.1');
  });
}

for (const [what, request] of Object.entries({
  'Expect: 100-continue': `http.request(url, { method: 'PUT', headers: { Expect: '100-continue' } }).on('continue', function () { this.end('a'); })`,
  'a flat array of headers': `http.request(url, { method: 'PUT', headers: Object.freeze(['Host', 'shop']) }).end()`,
  'an array of pairs': `http.request({ host: '127.0.0.1', port, method: 'PUT', headers: [['Host', 'shop']] }).end()`,
  'its own ClientRequest': `new http.ClientRequest(url, { method: 'PUT' }).end()`,
})) {
  test(`a request with ${what} is one trace, and has its port`, async (t) => {
    const { spans, sent, lines } = await serve(
      t,
      `${ECHO} const { port } = new URL(url); console.log(url);
      await traced(async function call() { await text((await once(${request}, 'response'))[0]); })();`,
    );
    assert.equal(outline(spans), 'call\n  PUT\n    PUT\n');
    assert.equal(sent[0].attributes['url.full'], `${lines[0]}/`);
  });
}

test('an S3 upload is one trace, at a server with a checkContinue listener too', async (t) => {
  const { spans } = await serve(
    t,
    `import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
    const store = traced(async function store(request, response) { await text(request); response.end(); });
    const listeners = [
      undefined,
      (request, response) => { response.writeContinue(); store(request, response); },
      function (request, response) { response.writeContinue(); this.emit('request', request, response); },
    ];
    for (const listener of listeners) {
      const endpoint = await listen(store);
      if (listener) servers.at(-1).on('checkContinue', listener);
      const credentials = { accessKeyId: 'a', secretAccessKey: 'b' };
      const s3 = new S3Client({ endpoint, region: 'us-east-1', forcePathStyle: true, credentials, defaultsMode: 'legacy' });
      await s3.send(new PutObjectCommand({ Bucket: 'b', Key: 'k', Body: Buffer.alloc(3e6) }));
    }`,
  );
  assert.equal(outline(spans), 'PUT\n  PUT\n    store\n'.repeat(3));
});

test('a token in a path is redacted on both sides, and an ordinary path is whole', async (t) => {
  const jwt = 'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhbm4ifQ.c2lnbmF0dXJl';
  const whole = ['/v1/secrets:list', '/tokens/7', '/users/ann@example.com', '/a%20b/key/x'];
  const { served, sent } = await serve(
    t,
    `${ECHO} for (const path of ${JSON.stringify([`/token/${jwt}/revoke`, ...whole])}) await get(url + path);`,
  );
  const paths = ['/token/[redacted]/revoke', ...whole];
  assert.deepEqual(
    served.map(({ attributes }) => attributes['url.path']),
    paths,
  );
  assert.deepEqual(
    sent.map(({ attributes }) => attributes['url.full'].replace(/^.*?:\d+/, '')),
    paths,
  );
});

test("an emit on Express's app.response, or on the message itself, is called", async (t) => {
  const { lines, served } = await serve(
    t,
    `import express from 'express';
    const app = express().get('/', (_, response) => response.end());
    const { emit } = app.response;
    app.response.emit = function (event, ...rest) {
      if (event === 'finish') console.log('on app.response');
      return emit.call(this, event, ...rest);
    };
    startTelemetry(patient);
    await raw(await listen((request, response) => {
      const inner = response.emit;
      response.emit = (event, ...rest) => {
        if (event === 'finish') console.log('on the message');
        return inner.call(response, event, ...rest);
      };
      app(request, response);
    }), '/');`,
    { args: [] },
  );
  assert.deepEqual(lines, ['on the message', 'on app.response']);
  assert.deepEqual(
    [served[0].verdict, served[0].attributes['callwrap.unfinished']],
    ['fine', undefined],
  );
});

test('a gateway keeps its baggage, a traceparent that it has signed, and none that it has removed', async (t) => {
  const { lines } = await serve(
    t,
    `const url = await listen(({ headers }, response) => response.end(headers.traceparent + ' ' + headers.baggage));
    const gateway = await listen(async ({ headers }, response) => {
      const authorization = 'AWS4-HMAC-SHA256 SignedHeaders=host;traceparent, Signature=0';
      console.log(await get(url, { headers: { ...headers, authorization } }));
      const request = http.request(url, { headers });
      request.removeHeader('traceparent');
      console.log(await text((await once(request.end(), 'response'))[0]));
      response.end();
    });
    await raw(gateway, '/', 'traceparent: ${CALLER}\\r\\nbaggage: e=a:b/c\\r\\n');`,
  );
  assert.deepEqual(lines, [`${CALLER} e=a:b/c`, 'undefined e=a:b/c']);
});

test('our fetch replaces the traceparent below a server span of the official instrumentation', async (t) => {
  const { lines, sent } = await serve(
    t,
    `import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
    startTelemetry({ ...patient, instrument: 'http', instrumentations: [new HttpInstrumentation()] }); ${ECHO}
    await raw(await listen(async ({ headers }, response) => {
      response.end(console.log(await (await fetch(url, { headers })).text()));
    }), '/', 'traceparent: ${CALLER}\\r\\n');`,
    { args: [] },
  );
  assert.deepEqual(lines, [`00-${'a'.repeat(32)}-${sent[0].spanId}-01`]);
});

test("a message's emit can be borrowed for another emitter", async (t) => {
  const { lines } = await serve(
    t,
    `await raw(await listen((request, response) => {
      request.emit.call(new net.Socket().on('ping', () => console.log('heard')), 'ping');
      response.end();
    }), '/');`,
  );
  assert.deepEqual(lines, ['heard']);
});
