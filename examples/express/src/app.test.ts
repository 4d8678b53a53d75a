import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { captureTelemetry, fakeClock } from 'callwrap/testing';
import { createApp } from './app.js';

async function serve(context) {
  const server = createApp().listen(0, '127.0.0.1');
  await once(server, 'listening');
  context.after(() => server.close());
  return (path) => fetch(`http://127.0.0.1:${server.address().port}${path}`);
}

test('a wrapped handler answers, parents its work and logs the selected arguments', async (context) => {
  const get = await serve(context);
  using t = captureTelemetry({ level: 'info' });
  assert.deepEqual(await (await get('/prices/pear')).json(), { cents: 55 });

  const [inner, handler, ...others] = t.spans();
  assert.deepEqual([inner.name, handler.name, others], ['priceOf', 'getPrice', []]);
  assert.equal(inner.parentSpanContext?.spanId, handler.spanContext().spanId);
  assert.deepEqual(
    t.logs().map(({ call, args, span_id }) => ({ call, args, span_id })),
    [{ call: 'getPrice', args: { item: 'pear' }, span_id: handler.spanContext().spanId }],
  );
});

test("a wrapped error handler gets a wrapped handler's rejection", async (context) => {
  const get = await serve(context);
  using t = captureTelemetry();
  const response = await get('/prices/quince');
  assert.equal(response.status, 404);
  assert.deepEqual(await response.json(), { message: 'We do not sell that' });
  assert.deepEqual(
    t.spans().map((span) => [span.name, span.attributes['error.type']]),
    [
      ['priceOf', 'UnknownItemError'],
      ['getPrice', 'UnknownItemError'],
      ['handleError', undefined],
    ],
  );
});

test('a wrapped error handler is not taken for ordinary middleware', async (context) => {
  const get = await serve(context);
  using t = captureTelemetry();
  assert.equal((await get('/nowhere')).status, 404);
  assert.deepEqual(t.spans(), []);
});

test('a client over its limit gets a 429 until the window has passed', async (context) => {
  const get = await serve(context);
  using _t = captureTelemetry();
  using clock = fakeClock();
  for (let sent = 0; sent < 3; sent++) assert.equal((await get('/prices/apple')).status, 200);
  const refused = await get('/prices/apple');
  assert.equal(refused.status, 429);
  assert.equal(refused.headers.get('retry-after'), '1');
  await clock.advance(1000);
  assert.equal((await get('/prices/apple')).status, 200);
});
