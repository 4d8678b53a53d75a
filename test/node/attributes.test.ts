import assert from 'node:assert/strict';
import { test } from 'node:test';
import { skipWithoutPostgres, startPostgres } from '../support/postgres.js';
import { skipWithoutRedis, startRedis } from '../support/redis.js';
import { attributesOf } from './collector.js';
import { serve } from './serving.js';
import { assertOwnTenants, runShop, SEND_ORDERS, TENANTS } from './tenants.js';

/** Source that gives `order` its tenant, and goes on with `next`. */
const WAYS = {
  withAttributes: 'return withAttributes(tenantOf(order), next);',
  addAttributes: 'addAttributes(tenantOf(order)); return next();',
};

const ORDER_OF = `const orderOf = (request) => request.method === 'POST' ? request.body.order : Number(request.params.order);`;

const express = (way) => `import express from 'express'; ${ORDER_OF}
  const app = express()
    .use('/orders/:order', ({ params: { order } }, _, next) => { ${way} })
    .use(express.json())
    .all('/orders/:order', async (request, response) => response.send(await place(orderOf(request))));
  const server = http.createServer(app);
  await listen(server);`;

const fastify = (way) => `import Fastify from 'fastify'; ${ORDER_OF}
  const app = Fastify()
    .addHook('onRequest', ({ params: { order } }, _, next) => { ${way} })
    .all('/orders/:order', (request) => place(orderOf(request)));
  await app.ready();
  const { server } = app;
  await listen(server);`;

const nest = (platform) => `import 'reflect-metadata'; ${ORDER_OF}
  import { All, Controller, Module, Req } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { ${platform}Adapter as Adapter } from '@nestjs/platform-${platform.toLowerCase()}';
  import { CallwrapModule } from '@callwrap/nest';
  class Orders { create(request) { return place(orderOf(request)); } }
  Req()(Orders.prototype, 'create', 0);
  All(':order')(Orders.prototype, 'create', Object.getOwnPropertyDescriptor(Orders.prototype, 'create'));
  Controller('orders')(Orders);
  class App {}
  Module({ imports: [CallwrapModule.forRoot({ decorate: [timed] })], controllers: [Orders] })(App);
  const app = await NestFactory.create(App, new Adapter(), { logger: false });
  app.useGlobalGuards({
    async canActivate(context) {
      await sleep(1);
      addAttributes(tenantOf(context.switchToHttp().getRequest().params.order));
      return true;
    },
  });
  await app.listen(0, '127.0.0.1');
  const server = app.getHttpServer();
  servers.push(server);`;

const ORDERS = TENANTS + 4;

for (const [way, place, source] of [
  ['withAttributes', 'an Express middleware', express(WAYS.withAttributes)],
  ['addAttributes', 'an Express middleware', express(WAYS.addAttributes)],
  ['withAttributes', 'a Fastify hook', fastify(WAYS.withAttributes)],
  ['addAttributes', 'a Fastify hook', fastify(WAYS.addAttributes)],
  ['addAttributes', 'a Nest guard on Express', nest('Express')],
  ['addAttributes', 'a Nest guard on Fastify', nest('Fastify')],
]) {
  test(`${way} in ${place} keeps a hundred tenants apart`, async (t) => {
    const shop = await runShop(t, source + SEND_ORDERS);
    assertOwnTenants(shop, ORDERS, (span) => way === 'withAttributes' && span.kind === 2);
    assert.deepEqual([shop.served.length, shop.sent.length], [ORDERS, shop.outgoing.length]);
    const controllers = shop.spans.filter(({ name }) => name === 'Orders.create');
    assert.equal(controllers.length, place.includes('Nest') ? ORDERS : 0);
  });
}

for (const [way, source] of Object.entries(WAYS)) {
  test(`${way} in a BullMQ worker keeps a hundred tenants apart`, {
    skip: skipWithoutRedis,
  }, async (t) => {
    const redis = await startRedis();
    t.after(redis.stop);
    const shop = await runShop(
      t,
      `import { Queue, Worker } from 'bullmq';
      const connection = { host: '127.0.0.1', port: ${redis.port} };
      const queue = new Queue('orders', { connection });
      await queue.addBulk(Array.from({ length: ${ORDERS} }, (_, order) => ({ name: 'order', data: { order } })));
      const job = traced({ kind: 'consumer', root: true })(async function job({ data: { order } }) {
        const next = () => place(order);
        ${source}
      });
      // Every job inherits this scope, and none may write to it.
      const worker = withAttributes({ queue: 'orders' }, () => new Worker('orders', job, { connection, concurrency: ${TENANTS} }));
      while (await queue.getCompletedCount() < ${ORDERS}) await sleep(20);
      await Promise.all([worker.close(), queue.close()]);`,
    );
    assertOwnTenants(shop, ORDERS, (span) => way === 'withAttributes' && span.name === 'job');
    assert.deepEqual([...new Set(shop.spans.map((span) => span.attributes.queue))], ['orders']);
  });
}

test('under the stock SDK, addAttributes in a middleware reaches our spans and lines', async (t) => {
  const start = `import { createRequire } from 'node:module';
    import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
    import { NodeSDK } from '@opentelemetry/sdk-node';
    const sdk = new NodeSDK({ instrumentations: [new HttpInstrumentation()], logRecordProcessors: [] });
    sdk.start();
    createRequire(import.meta.url)('node:http');`;
  const source = `${start}${express(WAYS.addAttributes)}${SEND_ORDERS} await sdk.shutdown();`;
  const shop = await runShop(t, source, { args: [], env: { OTEL_NODE_RESOURCE_DETECTORS: 'env' } });
  assert.equal(shop.served.length, ORDERS);
  assertOwnTenants(shop, ORDERS, ({ kind }) => kind === 2 || kind === 3);
});

for (const [which, env] of [
  ['an unsampled', { OTEL_TRACES_SAMPLER: 'always_off' }],
  ['an ignored', { CALLWRAP_IGNORE: '/orders/*' }],
] as const) {
  test(`${which} request has its tenant in its lines`, async (t) => {
    const { spans, logs } = await runShop(t, express(WAYS.addAttributes) + SEND_ORDERS, { env });
    assert.deepEqual(spans, []);
    const expected = Array.from({ length: ORDERS }, (_, n) =>
      n < TENANTS ? `tenant-${n}` : undefined,
    );
    const linesOf = (message) => logs.filter(({ msg }) => msg === message);
    const tenant = (line) => line['tenant.id'];
    const placed = linesOf('placed').sort((a, b) => a.order - b.order);
    assert.deepEqual(placed.map(tenant), expected);
    assert.deepEqual(linesOf('place returned').map(tenant).sort(), expected.toSorted());
  });
}

for (const [way, source] of Object.entries(WAYS)) {
  test(`${way} reaches the spans of pg, for callers that queue for a connection too`, {
    skip: skipWithoutPostgres,
  }, async (t) => {
    const postgres = await startPostgres();
    t.after(postgres.stop);
    const { spans, served, logs } = await runShop(
      t,
      `import pg from 'pg';
      const pool = new pg.Pool({ connectionString: '${postgres.url}', max: 2 });
      const held = await Promise.all([pool.connect(), pool.connect()]);
      const url = await listen((request, response) => {
        const order = request.url.slice(1);
        const next = async () => {
          await pool.query('SELECT 1');
          pool.query('SELECT 2', () => { currentLogger().info('queried'); response.end(); });
        };
        ${source}
      });
      const answers = Array.from({ length: 20 }, (_, order) => raw(url, '/' + order));
      while (pool.waitingCount < 20) await sleep(5);
      for (const client of held) client.release();
      await Promise.all(answers);
      await pool.end();`,
      { env: { CALLWRAP_INSTRUMENT: 'http,pg' } },
    );
    assert.equal(served.length, 20);
    for (const { traceId, attributes } of served) {
      const tenant = `tenant-${attributes['url.path'].slice(1)}`;
      const found = [
        ...spans
          .filter((span) => span.traceId === traceId && span.kind !== 2)
          .map((span) => `${span.name.split(':')[0]} ${span.attributes['tenant.id']}`),
        ...logs
          .filter((line) => line.trace_id === traceId)
          .map((line) => `${line.msg} ${line['tenant.id']}`),
      ];
      const names = ['pg-pool.connect', 'pg.query', 'pg-pool.connect', 'pg.query', 'queried'];
      assert.deepEqual(
        found,
        names.map((name) => `${name} ${tenant}`),
      );
    }
  });
}

test("addAttributes in another library's nested span reaches the open spans of its trace", async (t) => {
  const { spans, stderr } = await serve(
    t,
    `import { trace } from '@opentelemetry/api';
    import { addAttributes } from '@callwrap/core';
    const within = (name, fn) => trace.getTracer('x').startActiveSpan(name, async (span) => { await fn(); span.end(); });
    await Promise.all(['a', 'b'].map((id) => within(id + ' root', async () => {
      await within(id + ' before', () => sleep(1));
      await within(id + ' nested', () => addAttributes({ 'tenant.id': id }));
      await within(id + ' after', () => sleep(1));
    })));`,
  );
  assert.equal(stderr, '');
  assert.deepEqual(spans.map(({ name, attributes }) => [name, attributes['tenant.id']]).sort(), [
    ...['a', 'b'].flatMap((id) => [
      [`${id} after`, id],
      [`${id} before`, undefined],
      [`${id} nested`, id],
      [`${id} root`, id],
    ]),
  ]);
});

test('OTLP log records have the attributes, redacted', async (t) => {
  const { collector } = await serve(
    t,
    `import { addAttributes, currentLogger, withAttributes } from '@callwrap/core';
    import { logged } from '@callwrap/logging';
    withAttributes({ 'tenant.id': 'acme', apiKey: 'hunter2' }, logged(function work() {
      currentLogger().info('early');
      addAttributes({ seats: 3 });
    }));
    currentLogger().info('outside');`,
    { env: { OTEL_LOGS_EXPORTER: 'otlp' } },
  );
  const records = collector.items('logs').map((record) => {
    const { 'tenant.id': tenant, apiKey, seats } = attributesOf({ attributes: [], ...record });
    return [record.body.stringValue, tenant, apiKey, seats];
  });
  assert.deepEqual(records, [
    ['early', 'acme', '[redacted]', undefined],
    ['work returned', 'acme', '[redacted]', 3],
    ['outside', undefined, undefined, undefined],
  ]);
});

test("code that restores another request's span works with that request's attributes", async (t) => {
  const { spans } = await serve(
    t,
    `import { context, trace } from '@opentelemetry/api';
    import { addAttributes, withAttributes } from '@callwrap/core';
    const request = traced(function request(tenant, work) { addAttributes({ tenant }); return work(); });
    const restoring = (span, name) => context.with(trace.setSpan(context.active(), span), traced({ name })(() => {}));
    const other = request('b', () => trace.getActiveSpan());
    request('a', () => {
      const own = trace.getActiveSpan();
      const nest = (depth) => withAttributes({ step: 1 }, () => depth ? nest(depth - 1) : [restoring(other, 'for b'), restoring(own, 'for a')]);
      nest(0);
      nest(20);
    });`,
  );
  assert.deepEqual(
    spans.slice(2).map(({ name, attributes }) => [name, attributes.tenant, attributes.step]),
    [
      ['for b', 'b', undefined],
      ['for a', 'a', 1],
      ['for b', 'b', undefined],
      ['for a', 'a', 1],
    ],
  );
});

test('traces that a request continues, as from a batch of messages, keep their tenants apart', async (t) => {
  const { spans, served } = await serve(
    t,
    `import { context, propagation } from '@opentelemetry/api';
    import { addAttributes } from '@callwrap/core';
    const handle = traced(async function handle(tenant) { addAttributes({ tenant }); await sleep(1); });
    const from = (digit) => propagation.extract(context.active(), { traceparent: '00-' + digit.repeat(32) + '-' + digit.repeat(16) + '-01' });
    await raw(await listen(async (_, response) => {
      addAttributes({ batch: 7 });
      await Promise.all(['1', '2'].map((digit) => context.with(from(digit), () => handle(digit))));
      response.end();
    }), '/');`,
  );
  assert.equal(served.length, 1);
  assert.deepEqual(
    spans.map(({ attributes }) => [attributes.batch, attributes.tenant]),
    [
      [7, undefined],
      [7, '1'],
      [7, '2'],
    ],
  );
});

test("in an ignored request, addAttributes inside another library's span holds for the request", async (t) => {
  const { lines } = await serve(
    t,
    `import { trace } from '@opentelemetry/api';
    import { addAttributes, currentLogger } from '@callwrap/core';
    await raw(await listen((_, response) => {
      trace.getTracer('x').startActiveSpan('auth', () => addAttributes({ tenant: 'a' }));
      response.end(currentLogger().info('served'));
    }), '/health');`,
    { env: { CALLWRAP_IGNORE: '/health' } },
  );
  assert.equal(JSON.parse(lines[0]).tenant, 'a');
});

test("another library's jobs do not share the scope of their worker, or lose a request's", async (t) => {
  const { spans } = await serve(
    t,
    `import { context, propagation, trace } from '@opentelemetry/api';
    import { addAttributes, withAttributes } from '@callwrap/core';
    const job = (tenant) => trace.getTracer('x').startActiveSpan('job', async (span) => {
      addAttributes({ tenant });
      await sleep(1);
      span.end();
    });
    await withAttributes({ queue: 'q' }, () => Promise.all([job('a'), job('b')]));
    const traceparent = '00-' + '1'.repeat(32) + '-' + '2'.repeat(16) + '-01';
    await raw(await listen(async (_, response) => {
      addAttributes({ queue: 'request' });
      await context.with(propagation.extract(context.active(), { traceparent }), () => job('c'));
      response.end();
    }), '/');`,
  );
  assert.deepEqual(
    spans
      .filter(({ name }) => name === 'job')
      .map(({ attributes }) => [attributes.queue, attributes.tenant]),
    [
      ['q', 'a'],
      ['q', 'b'],
      ['request', 'c'],
    ],
  );
});
