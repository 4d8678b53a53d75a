import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configure, inSpan } from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { context, trace } from '@opentelemetry/api';
import { multistream, pino } from 'pino';

const OPTIONS = {
  'no options': {},
  nestedKey: { nestedKey: 'payload' },
  'renamed keys': { messageKey: 'message', formatters: { level: (severity) => ({ severity }) } },
  'a mixin': { mixin: () => ({ event: 'mixed in', trace_flags: 'mixed in', region: 'eu' }) },
  'a log formatter': { formatters: { log: (line) => ({ ...line, kind: line.event }) } },
  'a logMethod hook': {
    hooks: {
      logMethod([line, message], write) {
        write.call(this, line, `${line.event}: ${message}`);
      },
    },
  },
  serializers: { serializers: { event: (event) => event.toUpperCase() } },
  redaction: { redact: ['event', 'trace_flags'] },
  'redaction that removes': { redact: { paths: ['event'], remove: true } },
};

/** Logs one return through callwrap, and the same fields through pino alone. */
function logBothWays(logger, sdk) {
  using _t = captureTelemetry({ sdk });
  using _clock = fakeClock();
  const previous = configure({ logger });
  const ids = logged(function work() {
    return trace.getActiveSpan()?.spanContext();
  })();
  configure(previous);
  const traced = ids && { trace_id: ids.traceId, span_id: ids.spanId, trace_flags: '01' };
  assert.equal(traced !== undefined, sdk);
  logger
    .child({ call: 'work' })
    .info({ event: 'return', duration_ms: 0, ...traced }, 'work returned');
}

for (const [title, options] of Object.entries(OPTIONS)) {
  test(`with ${title}, a return line has what pino makes of its fields, each once`, () => {
    for (const sdk of [false, true]) {
      const lines = [];
      const sink = { write: (line) => lines.push(line.trim()) };
      logBothWays(pino({ ...options, timestamp: false }, sink), sdk);
      const [ours, pinos] = lines;
      assert.deepEqual(JSON.parse(ours), JSON.parse(pinos));
      assert.equal(ours, JSON.stringify(JSON.parse(ours)));
    }
  });
}

test('a stream that asks for the logged object finds the event in it', () => {
  const events = [];
  const stream = {
    [Symbol.for('pino.metadata')]: true,
    write() {
      events.push(this.lastObj.event);
    },
  };
  logBothWays(pino({}, multistream([stream])), true);
  assert.deepEqual(events, ['return', 'return']);
});

test('a function that returns within and outside a sampled trace gets the flags of each', () => {
  using t = captureTelemetry();
  const work = logged({ span: false })(function work() {});
  const unsampled = trace.setSpanContext(context.active(), {
    traceId: 'a'.repeat(32),
    spanId: 'b'.repeat(16),
    traceFlags: 0,
  });
  for (let i = 0; i < 2; i++) {
    inSpan('sampled', work);
    context.with(unsampled, work);
    work();
  }
  assert.deepEqual(
    t.logs('return').map((line) => line.trace_flags),
    ['01', '00', undefined, '01', '00', undefined],
  );
});
