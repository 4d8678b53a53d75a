import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configure, currentLogger, defineDecorator, traced } from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { timed } from '@callwrap/timing';
import { context, createContextKey, metrics, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { pino } from 'pino';

const tracerFromImportTime = trace.getTracer('application');
const names = (t) => t.spans().map((span) => span.name);
const double = timed(
  logged(function double(n: number) {
    return n * 2;
  }),
);
const noisy = defineDecorator('noisy', () => (call, next) => {
  call.event('noise');
  return next();
})(function noisy() {});

test('spans come in the order of their ending, with their parents across an await', async () => {
  using t = captureTelemetry();
  await traced(async function outer() {
    await null;
    double(1);
  })();
  assert.deepEqual(names(t), ['double', 'outer']);
  assert.equal(
    t.spans('double')[0].parentSpanContext?.spanId,
    t.spans('outer')[0].spanContext().spanId,
  );
  assert.deepEqual(t.spans('other'), []);
});

test("log lines are parsed, the application's too, and can be picked by event", () => {
  using t = captureTelemetry();
  double(1);
  currentLogger().debug({ id: 7 }, 'mine');
  assert.deepEqual(
    t.logs().map(({ level, msg }) => [level, msg]),
    [
      [30, 'double returned'],
      [20, 'mine'],
    ],
  );
  assert.deepEqual(
    t.logs('return').map((line) => line.span_id),
    [t.spans()[0].spanContext().spanId],
  );
});

test('level sets the lowest level that is captured', () => {
  using t = captureTelemetry({ level: 'warn' });
  currentLogger().info('below');
  currentLogger().warn('at');
  assert.deepEqual(
    t.logs().map((line) => line.msg),
    ['at'],
  );
});

test('metrics are summed, and reading them changes nothing', async () => {
  using t = captureTelemetry();
  const meter = metrics.getMeter('application');
  const counter = meter.createCounter('orders', { unit: '{order}' });
  const sizes = meter.createHistogram('size', { advice: { explicitBucketBoundaries: [10] } });
  counter.add(2, { shop: 'a' });
  await t.metrics();
  counter.add(3, { shop: 'a' });
  for (const size of [4, 5, 20]) sizes.record(size);
  assert.deepEqual(await t.metrics('orders'), [
    { name: 'orders', unit: '{order}', attributes: { shop: 'a' }, value: 5 },
  ]);
  const [{ value, count, buckets }] = await t.metrics('size');
  assert.deepEqual([value, count, buckets], [29, 3, { boundaries: [10], counts: [2, 1] }]);
});

test('a failing metric callback fails the read', async () => {
  using t = captureTelemetry();
  metrics
    .getMeter('application')
    .createObservableGauge('broken')
    .addCallback(() => {
      throw new Error('no reading');
    });
  await assert.rejects(t.metrics(), (error: AggregateError) =>
    /no reading/.test(error.errors[0].message),
  );
});

test('reset forgets all three signals, and capturing goes on', async () => {
  using t = captureTelemetry();
  double(1);
  t.reset();
  assert.deepEqual([t.spans(), t.logs(), await t.metrics()], [[], [], []]);
  double(1);
  const [{ count }] = await t.metrics('callwrap.call.duration');
  assert.deepEqual([t.spans().length, t.logs().length, count], [1, 1, 1]);
});

test('reset ends a flood, so that the next line is not held back', () => {
  using t = captureTelemetry({ level: 'info' });
  using _clock = fakeClock();
  for (let sent = 0; sent < 50; sent++) noisy();
  assert.ok(t.logs('noise').length < 50);
  t.reset();
  noisy();
  assert.deepEqual(
    t.logs().map((line) => line.event),
    ['noise'],
  );
});

test('sdk: false captures logs alone, also inside a capture that has the SDK', async () => {
  using outer = captureTelemetry();
  using t = captureTelemetry({ sdk: false });
  double(1);
  assert.deepEqual([t.spans(), await t.metrics(), outer.spans()], [[], [], []]);
  assert.deepEqual(
    t.logs().map((line) => [line.call, line.trace_id]),
    [['double', undefined]],
  );
});

test('restore puts back the providers and the logger, and leaves the capture readable', async () => {
  using outer = captureTelemetry();
  const inner = captureTelemetry();
  double(1);
  inner.restore();
  double(1);
  double(1);
  for (const [t, calls] of [
    [inner, 1],
    [outer, 2],
  ] as const) {
    const [{ count }] = await t.metrics('callwrap.call.duration');
    assert.deepEqual([t.spans().length, t.logs().length, count], [calls, calls, calls]);
  }
});

test('a restored capture disturbs no later one', () => {
  const first = captureTelemetry();
  first.restore();
  using second = captureTelemetry();
  first.restore();
  first.reset();
  double(1);
  assert.deepEqual([second.spans().length, second.logs().length], [1, 1]);
});

test("after restore there is no SDK, and the application's logger is back", (testContext) => {
  const lines: string[] = [];
  const previous = configure({ logger: pino({}, { write: (line) => lines.push(line) }) });
  testContext.after(() => configure(previous));
  captureTelemetry().restore();
  double(1);
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).trace_id),
    [undefined],
  );
  const marked = ROOT_CONTEXT.setValue(createContextKey('mark'), true);
  assert.equal(
    context.with(marked, () => context.active()),
    ROOT_CONTEXT,
  );
});

test('a tracer that a module took at import reaches each capture in turn', () => {
  for (const name of ['first', 'second']) {
    using t = captureTelemetry();
    tracerFromImportTime.startActiveSpan(name, (span) => {
      tracerFromImportTime.startSpan('inner').end();
      span.end();
    });
    assert.deepEqual(names(t), ['inner', name]);
  }
  assert.equal(tracerFromImportTime.startSpan('after').isRecording(), false);
});

test('a call that outlives its capture leaves no span in the next', async () => {
  const first = captureTelemetry();
  const late = traced(async function late() {})();
  first.restore();
  using second = captureTelemetry();
  await late;
  assert.deepEqual([names(first), names(second)], [['late'], []]);
});

test('every span is sampled, whatever the environment says', (testContext) => {
  process.env.OTEL_TRACES_SAMPLER = 'always_off';
  testContext.after(() => delete process.env.OTEL_TRACES_SAMPLER);
  using t = captureTelemetry();
  double(1);
  assert.deepEqual(names(t), ['double']);
});

test('past 100,000 items a read fails, until reset', () => {
  using t = captureTelemetry();
  const logger = currentLogger();
  for (let written = 0; written <= 100_000; written++) logger.info('line');
  assert.throws(() => t.logs(), { name: 'RangeError', message: /more than 100000 log lines/ });
  t.reset();
  assert.deepEqual(t.logs(), []);
});

test('a wrong option is refused before anything is replaced', () => {
  using t = captureTelemetry();
  assert.throws(() => captureTelemetry({ level: 'loud' } as any), /option level must be one of/);
  assert.throws(() => captureTelemetry({ spans: true } as any), /unknown option spans/);
  double(1);
  assert.deepEqual([t.spans().length, t.logs().length], [1, 1]);
});
