import assert from 'node:assert/strict';
import { afterEach, beforeEach, mock, test } from 'node:test';
import { configure, defineDecorator, traced } from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { retry } from '@callwrap/retry';
import { captureTelemetry } from '@callwrap/testing';
import { timed } from '@callwrap/timing';
import { metrics, trace } from '@opentelemetry/api';
import { TracerProvider } from '@opentelemetry/sdk-trace';
import { pino } from 'pino';

let t;
let warn;
beforeEach(() => {
  t = captureTelemetry();
  warn = mock.method(process, 'emitWarning', () => {});
});
afterEach(() => {
  warn.mock.restore();
  t.restore();
});

const throwing = () => {
  throw new Error('fault\n\x1b[31m');
};
const rejecting = async () => throwing();

async function survives(fn, topic) {
  assert.deepEqual([fn(1), fn(2), fn(3)], [1, 2, 3]);
  await new Promise(setImmediate);
  assert.equal(warn.mock.callCount(), 1);
  const [text, type] = warn.mock.calls[0].arguments;
  assert.match(text, topic);
  assert.match(text, /Error: fault\\x0a\\x1b\[31m/);
  assert.equal(type, 'CallwrapWarning');
}

const observer = defineDecorator<any>('observer', (hooks) => hooks);

for (const fault of [throwing, rejecting]) {
  for (const [decorator, option] of [
    [traced, 'attributes'],
    [traced, 'resultAttributes'],
    [logged, 'fields'],
    [logged, 'args'],
    [logged, 'result'],
    [timed, 'onTiming'],
    [observer, 'start'],
    [observer, 'end'],
  ] as any) {
    test(`a ${fault.name} ${option} callback of ${decorator.name} leaves the call alone, with one warning`, async () => {
      await survives(
        decorator({ [option]: fault })((n) => n),
        new RegExp(`^${decorator.name} on .*${option}`),
      );
      assert.deepEqual([t.spans().length, t.logs('return').length], [3, 3]);
    });
  }

  test(`a ${fault.name} onRetry does not stop the retry`, async () => {
    let calls = 0;
    const flaky = (n) => (calls++ % 2 ? n : assert.fail());
    await survives(retry({ onRetry: fault })(flaky), /onRetry/);
  });
}

test('a throwing `expected` leaves the error as it is, and a failure', () => {
  assert.throws(
    traced({ expected: throwing })(() => JSON.parse('')),
    SyntaxError,
  );
  assert.deepEqual([t.logs()[0].level, warn.mock.callCount()], [50, 1]);
});

test('a throwing log destination gives one warning, and the span still ends', async () => {
  configure({ logger: pino({}, { write: throwing }) });
  await survives(
    logged((n) => n),
    /^The logger/,
  );
  assert.equal(t.spans().length, 3);
});

test('a log destination that calls a decorated function does not recurse', () => {
  let lines = 0;
  const send = logged(() => lines++);
  configure({ logger: pino({}, { write: () => void send() }) });
  logged(() => {})();
  assert.equal(lines, 1);
});

for (const hook of ['onStart', 'onEnd']) {
  test(`a span processor whose ${hook} throws gives one warning, and the line is still written`, async () => {
    const processor = {
      onStart() {},
      onEnd() {},
      async forceFlush() {},
      async shutdown() {},
      [hook]: throwing,
    };
    trace.disable();
    trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [processor] }));
    await survives(
      traced((n) => n),
      /^A span processor/,
    );
    assert.equal(t.logs('return').length, 3);
  });
}

test('a throwing meter provider gives one warning', async () => {
  metrics.disable();
  metrics.setGlobalMeterProvider({ getMeter: throwing });
  await survives(
    timed((n) => n),
    /^The meter provider/,
  );
});
