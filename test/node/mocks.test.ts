// HTTP mocks patch the same functions as we do. Whichever comes first, they work as without callwrap.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serve } from './serving.js';

const nock = (name: string) => `const { default: nock } = await import('${name}');
  nock(mocked).persist().get('/a').reply(200, 'mocked').post('/a', 'sent').reply(201, 'sent')
    .get('/error').replyWithError('refused');
  const stop = () => nock.restore();`;
const msw = (name: string) => `const { http: on, HttpResponse } = await import('${name}');
  const mock = (await import('${name}/node')).setupServer(
    on.get(mocked + '/a', () => HttpResponse.text('mocked')),
    on.post(mocked + '/a', async ({ request }) => HttpResponse.text(await request.text(), { status: 201 })),
    on.get(mocked + '/error', () => HttpResponse.error()),
  );
  mock.listen({ onUnhandledRequest: 'bypass', onUnhandledFrame: 'bypass' });
  const stop = () => mock.close();`;
const MOCKS = {
  'nock 13': nock('nock13'),
  'nock 14': nock('nock14'),
  'nock 15': nock('nock'),
  'msw 2': msw('msw2'),
  'msw 3': msw('msw'),
};

/** The mocked origin is a server of our own too, so a request that escapes its mock goes there. */
const program = (before: string, mock: string, after: string) => `import axios from 'axios';
  const mocked = await listen((_, response) => response.end('escaped'));
  const real = await listen((_, response) => response.end('real'));
  ${before} ${mock} ${after}
  const show = async (name, request) =>
    console.log(name, await traced({ name })(() => request().catch((error) => 'failed: ' + error.message))());
  await show('get', () => get(mocked + '/a'));
  await show('get with options', () => get(new URL(mocked + '/a'), { headers: { a: 'b' } }));
  await show('request', () => new Promise((ok) => http.request(mocked + '/a', { method: 'POST' }, (r) => ok(text(r))).end('sent')));
  await show('axios', async () => (await axios.get(mocked + '/a')).data);
  await show('error', () => get(mocked + '/error'));
  await show('passed through', () => get(real));
  await show('fetch', async () => (await fetch(mocked + '/a')).text());
  stop();
  await show('restored', () => get(real, { agent: false }));`;
const START = 'startTelemetry(patient);';

for (const [name, mock] of Object.entries(MOCKS)) {
  test(`${name} answers as it does without callwrap, loaded before it or after`, async (t) => {
    const run = (before, after) => serve(t, program(before, mock, after), { args: [] });
    const [plain, ...runs] = await Promise.all([run('', ''), run(START, ''), run('', START)]);
    assert.deepEqual(plain.lines.slice(0, 3), [
      'get mocked',
      'get with options mocked',
      'request sent',
    ]);
    for (const { lines, stderr, spans, sent } of runs) {
      assert.deepEqual([lines, stderr], [plain.lines, plain.stderr]);
      const requestsOf = (call) =>
        sent.filter(
          ({ parentSpanId }) => parentSpanId === spans.find((s) => s.name === call).spanId,
        );
      for (const call of ['passed through', 'restored']) {
        assert.deepEqual(
          requestsOf(call).map(({ verdict }) => verdict),
          ['fine'],
          call,
        );
      }
      // nock 13 makes no real request, and what it returns does not say where it would go.
      const isHidden = name === 'nock 13';
      for (const call of ['get', 'request', 'axios', 'error']) {
        const failed = requestsOf(call).map(({ status }) => status.code === 2);
        assert.deepEqual(failed, isHidden ? [] : [call === 'error'], call);
      }
      assert.deepEqual(
        spans.filter(({ attributes }) => attributes['callwrap.unfinished']),
        [],
      );
    }
  });
}

test('a request that nock 13 forbids fails as it does without callwrap', async (t) => {
  const { lines, stderr } = await serve(
    t,
    `import nock from 'nock13';
    const url = await listen(() => {});
    nock.disableNetConnect(); ${START}
    console.log(await get(url).catch((error) => error.code));
    nock.restore();`,
    { args: [] },
  );
  assert.deepEqual([lines, stderr], [['ENETUNREACH'], '']);
});
