import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { configure, currentLogger, defineDecorator, inSpan, traced } from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { rateLimit } from '@callwrap/rate-limit';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { pino } from 'pino';

function run(source, env = {}) {
  const { stdout, stderr, status } = spawnSync(
    process.execPath,
    ['--input-type=module', '-e', source],
    {
      cwd: import.meta.dirname,
      env: { PATH: process.env.PATH, ...env },
      encoding: 'utf8',
    },
  );
  assert.equal(status, 0, stderr);
  return { lines: stdout.split('\n').filter(Boolean), stderr };
}

test('the default logger writes JSON to stdout, at LOG_LEVEL or info', () => {
  const source = `
    import { traced } from '@callwrap/core';
    import { logged } from '@callwrap/logging';
    traced(function quiet() {})();
    logged(function loud() {})();`;
  const calls = (env) => run(source, env).lines.map((line) => JSON.parse(line).call);
  assert.deepEqual(calls({}), ['loud']);
  assert.deepEqual(calls({ LOG_LEVEL: 'DEBUG' }), ['quiet', 'loud']);
  const mistyped = run(source, { LOG_LEVEL: 'verbose' });
  assert.match(mistyped.stderr, /LOG_LEVEL must be one of .* got "verbose"/);
  assert.equal(mistyped.lines.length, 1);
});

test('no key is written twice with instrumentation-pino on', () => {
  const { lines } = run(`
    import { createRequire } from 'node:module';
    import { PinoInstrumentation } from '@opentelemetry/instrumentation-pino';
    new PinoInstrumentation({ disableLogSending: true });
    const logger = createRequire(import.meta.url)('pino')({}, { write: (line) => process.stdout.write(line) });
    const { configure, currentLogger } = await import('@callwrap/core');
    const { logged } = await import('@callwrap/logging');
    (await import('@callwrap/testing')).captureTelemetry();
    configure({ logger });
    logged({ start: true })(() => {
      logger.info('proves that the instrumentation is on');
      currentLogger().info('own');
    })();`);
  assert.equal(lines.length, 4);
  for (const line of lines) {
    assert.equal(line, JSON.stringify(JSON.parse(line)));
    assert.match(line, /"trace_id":"[0-9a-f]{32}"/);
  }
});

test('configure reaches functions that are already decorated, and follows the level', () => {
  using t = captureTelemetry();
  const fn = traced(function work() {});
  fn();
  const lines = [];
  const logger = pino({ base: { app: 'shop' } }, { write: (line) => lines.push(JSON.parse(line)) });
  const previous = configure({ logger });
  for (const level of ['info', 'debug', 'trace', 'warn']) {
    logger.level = level;
    fn();
  }
  configure({ logger: false });
  fn();
  configure(previous);
  fn();
  assert.deepEqual([lines.map((line) => line.app), t.logs().length], [['shop', 'shop'], 2]);
  assert.throws(
    () => configure({ logger: {} as any }),
    /option logger must be a pino logger or false/,
  );
  assert.throws(() => configure({ clock: Date as any }), /option clock must be an object with now/);
});

test("a child logger follows its parent's level, and one that only looks like pino is asked each time", () => {
  const written = [];
  const parent = pino({}, { write: () => written.push(parent.level) });
  const lookalike = {
    child: () => lookalike,
    isLevelEnabled: (level) => parent.isLevelEnabled(level),
    info: () => written.push(parent.level),
  };
  const fn = logged(() => {});
  for (const logger of [parent.child({ part: 'shop' }), lookalike]) {
    const previous = configure({ logger: logger as any });
    for (const level of ['warn', 'info', 'error', 'silent', 'debug']) {
      parent.level = level;
      fn();
    }
    configure(previous);
    assert.deepEqual(written.splice(0), ['info', 'debug']);
  }
});

test('currentLogger gives the ids of the span that is active as each line is written', () => {
  using t = captureTelemetry();
  const early = currentLogger().child({ part: 'early' });
  early.info('outside');
  inSpan('work', () => {
    early.info('inside');
    currentLogger().info('inside');
  });
  const { spanId } = t.spans()[0].spanContext();
  assert.deepEqual(
    t.logs().map((line) => line.span_id),
    [undefined, spanId, spanId],
  );
});

test('a flood of events is summarised in the log and counted exactly', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const noisy = defineDecorator('noisy', () => ({ start: (call) => call.event('noise') }))(
    () => {},
  );
  for (let i = 0; i < 500; i++) noisy();
  assert.equal(clock.pending, 0);
  await clock.advance(1000);
  noisy();
  assert.equal(t.logs('noise').length, 21);
  assert.deepEqual(
    t.logs('suppressed').map((line) => [line.suppressed_event, line.count]),
    [['noise', 480]],
  );
  assert.equal((await t.metrics('callwrap.policy.events'))[0].value, 501);
});

test("a flood of refusals is summarised too, while the function's own failures never are", async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  const fn = rateLimit({ limit: 30, perMs: 1000 })(() => JSON.parse(''));
  for (let i = 0; i < 130; i++) assert.throws(fn);
  await clock.advance(1000);
  const count = (type) => t.logs('error').filter((line) => line.err.type === type).length;
  assert.deepEqual([count('SyntaxError'), count('RateLimitError')], [30, 20]);
  assert.deepEqual(
    t
      .logs('suppressed')
      .map((line) => [line.suppressed_event, line.count])
      .sort(),
    [
      ['error', 80],
      ['rate_limited', 80],
    ],
  );
});
