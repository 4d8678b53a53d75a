import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { describe, test } from 'node:test';
import { cached } from '@callwrap/cache';
import {
  addAttributes,
  configure,
  currentLogger,
  inSpan,
  span,
  traced,
  withAttributes,
} from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { concurrency, rateLimit } from '@callwrap/rate-limit';
import { retry } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { timed } from '@callwrap/timing';
import { context, propagation, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { defer, lastValueFrom, of, throwError } from 'rxjs';

const tick = () => new Promise(setImmediate);
const named = (name, fn = () => {}, options = {}) => traced({ name, ...options })(fn as any);
const as = (tenant, fn) => withAttributes({ tenant }, fn) as any;
const ofSpans = (t, key) => t.spans().map(({ name, attributes }) => [name, attributes[key]]);
const ofLines = (t, key) => t.logs().map((line) => [line.msg, line[key]]);
const warningsIn = (test) => {
  const { mock } = test.mock.method(process, 'emitWarning', () => {});
  return () => mock.calls.map((call) => call.arguments[0]);
};

describe('withAttributes', () => {
  test('reaches the spans and lines inside, and no metric, baggage or later call', async () => {
    using t = captureTelemetry();
    const load = timed(async function load() {
      await tick();
      inSpan('parse', () => span('check').end());
      currentLogger().info('mine');
      return propagation.getActiveBaggage();
    });
    assert.equal(await as('a', load), undefined);
    named('later')();
    assert.deepEqual(ofSpans(t, 'tenant'), [
      ['check', 'a'],
      ['parse', 'a'],
      ['load', 'a'],
      ['later', undefined],
    ]);
    assert.deepEqual(ofLines(t, 'tenant'), [
      ['mine', 'a'],
      ['load returned', 'a'],
      ['later returned', undefined],
    ]);
    const points = await t.metrics();
    assert.ok(points.length > 0 && points.every(({ attributes }) => !('tenant' in attributes)));
  });

  test('passes the result and the error through as they are', () => {
    const [promise, error] = [Promise.resolve(), new Error('no')];
    assert.equal(
      as('a', () => promise),
      promise,
    );
    assert.throws(
      () => as('a', () => assert.fail(error)),
      (thrown) => thrown === error,
    );
  });

  test("scopes nest, and a span's own attribute and a line's own field win", () => {
    using t = captureTelemetry();
    const own = logged({ fields: { plan: 'own' } })(
      named('own', undefined, { attributes: { plan: 'own' } }),
    );
    withAttributes({ tenant: 'a', plan: 'free' }, () => {
      withAttributes({ plan: 'pro', tenant: undefined }, named('inner'));
      own();
      named('set', () => void trace.getActiveSpan().setAttribute('plan', 'set'))();
    });
    assert.deepEqual(ofSpans(t, 'plan'), [
      ['inner', 'pro'],
      ['own', 'own'],
      ['set', 'set'],
    ]);
    assert.deepEqual(
      t.logs().map(({ tenant, plan, field_plan }) => [tenant, plan, field_plan]),
      [
        ['a', 'pro', undefined],
        ['a', 'own', undefined],
        ['a', 'free', undefined],
      ],
    );
  });

  test("are a bounded, redacted copy, also by a call's own secret keys", () => {
    using t = captureTelemetry();
    const given = { apiKey: 'k', email: 'a@b.c', note: 'x'.repeat(5000), user: { password: 'p' } };
    withAttributes(given as any, () => {
      given.email = 'changed';
      logged({ redact: ['email'] })(named('strict'))();
      named('plain')();
    });
    for (const [strict, plain] of [t.logs(), t.spans().map((it) => it.attributes)] as any) {
      assert.deepEqual(
        [strict.email, plain.email, plain.apiKey, plain.user, plain.note.length < 1100],
        ['[redacted]', 'a@b.c', '[redacted]', '{"password":"[redacted]"}', true],
      );
    }
  });

  test('holds 50 attributes at most, with one warning, however deep the scopes nest', (test) => {
    using t = captureTelemetry();
    const warnings = warningsIn(test);
    const nest = (n) =>
      n === 200 ? named('deep')() : withAttributes({ n, [`k${n}`]: n }, () => nest(n + 1));
    nest(0);
    const { attributes } = t.spans()[0];
    assert.deepEqual(
      [attributes.n, attributes.k0, attributes.k48, attributes.k49],
      [199, 0, 48, undefined],
    );
    assert.equal(warnings().length, 1);
    assert.match(warnings()[0], /50 attributes at most/);
  });

  test('refuses what is no object or function, and survives one that cannot be read', (test) => {
    const warnings = warningsIn(test);
    assert.throws(
      () => withAttributes(undefined, () => {}),
      /attributes must be an object, got undefined/,
    );
    assert.throws(() => withAttributes({}, undefined), /second argument must be a function/);
    assert.throws(
      () => addAttributes('tenant' as any),
      /addAttributes: the attributes must be an object/,
    );
    assert.equal(
      withAttributes(new Proxy({}, { ownKeys: () => assert.fail('trap') }), () => 1),
      1,
    );
    assert.match(warnings()[0], /Reading the attributes failed/);
  });
});

for (const sdk of [true, false]) {
  describe(`with ${sdk ? 'an' : 'no'} SDK, attributes hold`, () => {
    /** The tenants of all spans and of all lines, by trace where there is one. */
    function assertTenants(t, expected) {
      assert.deepEqual(
        t
          .logs()
          .map((line) => `${line.event ?? line.msg} ${line.tenant}`)
          .sort(),
        expected.sort(),
      );
      const tenants = new Map(t.logs().map((line) => [line.trace_id, line.tenant]));
      assert.equal(t.spans().length > 0, sdk);
      for (const each of t.spans()) {
        assert.equal(each.attributes.tenant, tenants.get(each.spanContext().traceId), each.name);
      }
    }
    const each = (tenants, ...events) =>
      [...tenants].flatMap((tenant) => events.map((it) => `${it} ${tenant}`));

    test('through retries and queues', async () => {
      using t = captureTelemetry({ sdk });
      using clock = fakeClock();
      const failed = new Set();
      const limit = rateLimit({ limit: 1, perMs: 100, maxWaitMs: 10_000 });
      const send = concurrency({ max: 1 })(
        retry({ attempts: 2 })(
          limit(async function send(tenant) {
            currentLogger().info({ sent: tenant }, 'sending');
            if (failed.size < failed.add(tenant).size) throw new Error('busy');
          }),
        ),
      );
      const all = Promise.all([...'ab'].map((tenant) => as(tenant, () => send(tenant))));
      await clock.advance(60_000);
      await all;
      const queued = t.logs('queued').map((line) => `queued ${line.tenant}`);
      assert.ok(queued.includes('queued b'));
      assertTenants(t, [...each('ab', 'sending', 'sending', 'retry', 'return'), ...queued]);
      assert.ok(t.logs().every((line) => !line.sent || line.sent === line.tenant));
    });

    test('for each caller of a cached load that they share', async () => {
      using t = captureTelemetry({ sdk });
      const price = cached(async function price() {
        await tick();
        addAttributes({ loader: true });
        currentLogger().info('loading');
      });
      await Promise.all([...'ab'].map((tenant) => as(tenant, price)));
      await as('c', price);
      assertTenants(t, [
        'cache_miss a',
        'loading a',
        'cache_joined b',
        'cache_hit c',
        ...each('abc', 'return'),
      ]);
      assert.deepEqual(
        t.logs('return').map((line) => line.loader),
        [true, undefined, undefined],
      );
    });

    test("in a generator and a followed stream that another tenant's code reads", async () => {
      using t = captureTelemetry({ sdk });
      const rows = traced(async function* rows() {
        yield currentLogger().info('row');
      });
      const file = traced({ streams: true, name: 'file' })(() => Readable.from(['x']));
      const [generator, stream] = as('a', () => [rows(), file()]);
      await as('b', async () => {
        for await (const _ of generator);
        await once(stream.resume(), 'close');
      });
      assertTenants(t, each('a', 'row', 'return', 'return'));
    });

    test('in the retried subscription of an Observable', async () => {
      using t = captureTelemetry({ sdk });
      using clock = fakeClock();
      let attempts = 0;
      const source = defer(() => (attempts++ ? of(1) : throwError(() => new Error('busy'))));
      const get = retry({ name: 'get', streams: true })(() => source);
      const done = lastValueFrom(as('a', get));
      await clock.advance(60_000);
      await done;
      assertTenants(t, each('a', 'retry', 'return'));
    });
  });
}

test('a logger that is kept has the ids of its span, but not its attributes', () => {
  using t = captureTelemetry();
  as('a', named('request', currentLogger as any)).info('later');
  const [request, later] = t.logs();
  assert.deepEqual([later.trace_id, later.tenant], [request.trace_id, undefined]);
});

test("a flood's summary, which counts many callers' lines, has nobody's attributes", async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const ping = rateLimit({ limit: 1, perMs: 10_000, name: 'ping' })(() => {});
  ping();
  for (let i = 0; i < 30; i++) assert.throws(() => as(`t${i}`, ping));
  await as('last', () => clock.advance(1000));
  assert.deepEqual(
    t.logs('suppressed').map((line) => line.tenant),
    [undefined, undefined],
  );
});

describe('addAttributes', () => {
  const guard = named('guard', () => addAttributes({ tenant: 'a' }));
  const foreign = (name, fn) =>
    trace.getTracer('other').startActiveSpan(name, (span) => [fn(), span.end()]);

  test('reaches the outermost span, those that are open and those that follow', async () => {
    using t = captureTelemetry();
    await named('job', async () => {
      named('ended')();
      const open = withAttributes({ step: 1 }, named('open', tick as any));
      guard();
      await open;
      named('next')();
    })();
    named('other')();
    const expected = [
      ['ended', undefined],
      ['guard', 'a'],
      ['open', 'a'],
      ['next', 'a'],
      ['job', 'a'],
      ['other', undefined],
    ];
    assert.deepEqual(ofSpans(t, 'tenant'), expected);
    assert.deepEqual(
      t.logs().map((line) => [line.call, line.tenant]),
      expected,
    );
  });

  test('stops at the nearest withAttributes, and the last value of a key wins', () => {
    using t = captureTelemetry();
    named('batch', () => {
      as('old', () => [guard(), named('item')()]);
      named('next')();
    })();
    assert.deepEqual(ofSpans(t, 'tenant'), [
      ['guard', 'a'],
      ['item', 'a'],
      ['next', undefined],
      ['batch', undefined],
    ]);
  });

  test('in a job with a trace of its own, does not reach the scope in which the worker began', () => {
    using t = captureTelemetry();
    const producer = {
      traceId: '1'.repeat(32),
      spanId: '2'.repeat(16),
      traceFlags: 1,
      isRemote: true,
    };
    withAttributes({ worker: 'w' }, () => [
      named('root', () => guard(), { root: true })(),
      named('next')(),
    ]);
    named('main', () => context.with(trace.setSpanContext(context.active(), producer), guard))();
    assert.deepEqual(
      t.spans().map(({ name, attributes }) => [name, attributes.tenant, attributes.worker]),
      [
        ['guard', 'a', 'w'],
        ['root', 'a', 'w'],
        ['next', undefined, 'w'],
        ['guard', 'a', undefined],
        ['main', undefined, undefined],
      ],
    );
  });

  for (const [how, sdk, mute] of [
    ['muted', true, 'job'],
    ['with no SDK', false, ''],
  ] as const) {
    test(`jobs with traces of their own stay apart when they make no span: ${how}`, async (test) => {
      using t = captureTelemetry({ sdk });
      configure({ mute });
      test.after(() => configure({ mute: undefined }));
      const job = traced({ root: true })(async function job(tenant) {
        addAttributes({ tenant });
        await tick();
      });
      await withAttributes({ queue: 'q' }, () => Promise.all([job('a'), job('b')]));
      assert.deepEqual(
        t.logs().map((line) => line.queue + line.tenant),
        ['qa', 'qb'],
      );
    });
  }

  test("reaches our spans across another SDK's, which get none", () => {
    using t = captureTelemetry();
    foreign('job', () => [foreign('hook', guard), named('handler')()]);
    named('ours', () => [guard(), foreign('between', named('below'))])();
    foreign('other', named('unrelated'));
    const withTenant = ofSpans(t, 'tenant').flatMap(([name, tenant]) => (tenant ? name : []));
    assert.deepEqual(withTenant, ['guard', 'handler', 'guard', 'below', 'ours']);
  });

  test('outside any scope does nothing, and says so once', (test) => {
    using t = captureTelemetry();
    const warnings = warningsIn(test);
    addAttributes({ tenant: 'a' });
    as('b', () => context.with(ROOT_CONTEXT, () => addAttributes({ tenant: 'c' })));
    named('later')();
    assert.deepEqual(ofSpans(t, 'tenant'), [['later', undefined]]);
    assert.equal(warnings().length, 1);
    assert.match(warnings()[0], /outside any traced request, span or withAttributes/);
  });
});
