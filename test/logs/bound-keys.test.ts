import assert from 'node:assert/strict';
import { afterEach, test } from 'node:test';
import { configure, currentLogger, logged, retry } from 'callwrap';
import { captureTelemetry } from 'callwrap/testing';
import * as pino10 from 'pino';
import * as pino9 from 'pino9';

afterEach(() => configure({ logger: undefined }));

const BOUND = {
  trace_id: 'upstream',
  event: 'signup',
  call: 'c-7',
  policy: 'gold',
  user: { call: 1 },
};

for (const { pino } of [pino9, pino10] as any[]) {
  /** The lines, each of which must have every key once. */
  function use(asSetting) {
    const lines = [];
    const write = (text) => {
      lines.push(JSON.parse(text));
      assert.equal(text, `${JSON.stringify(lines.at(-1))}\n`);
    };
    configure({ logger: asSetting(pino({}, { write }).child(BOUND)) });
    return lines;
  }

  for (const [form, asSetting] of Object.entries({ fixed: (it) => it, chosen: (it) => () => it })) {
    test(`pino ${pino.version}, ${form}: a bound key stands once, and its value is kept`, (context) => {
      const warn = context.mock.method(process, 'emitWarning', () => {});
      using t = captureTelemetry();
      const lines = use(asSetting);
      const pay = logged(
        retry({ attempts: 2 })(function pay() {
          currentLogger().info('paying');
          if (lines.length === 1) throw new Error('busy');
        }),
      );
      pay();
      const { traceId } = t.spans('pay')[0].spanContext();
      assert.deepEqual(
        lines.map((line) => [line.call, line.event, line.policy, line.trace_id]),
        [
          ['c-7', 'signup', 'gold', traceId],
          ['pay', 'retry', 'retry', traceId],
          ['c-7', 'signup', 'gold', traceId],
          ['pay', 'return', 'gold', traceId],
        ],
      );
      const { field_call, field_event, field_trace_id, user, pid } = lines[3];
      assert.deepEqual(
        [field_call, field_event, field_trace_id, user, pid, warn.mock.callCount()],
        ['c-7', 'signup', 'upstream', { call: 1 }, process.pid, 0],
      );
    });
  }

  test(`pino ${pino.version}: a bound value is written as pino has serialised it`, () => {
    const lines = [];
    const options = { base: null, serializers: { event: (it) => it.name ?? it } };
    const bound = { event: { name: 'a,"b"' }, query: { count: 1 }, id: 12345678901234567891n };
    configure({ logger: pino(options, { write: (line) => lines.push(line) }).child(bound) });
    logged(() => {})();
    assert.ok(
      lines[0].includes('"field_event":"a,\\"b\\"","query":{"count":1},"id":12345678901234567891,'),
      lines[0],
    );
  });

  test(`pino ${pino.version}: under nestedKey, a bound event is in nobody's way`, () => {
    const lines = [];
    const write = (line) => lines.push(JSON.parse(line));
    configure({ logger: pino({ nestedKey: 'data' }, { write }).child({ event: 'signup' }) });
    logged(() => {})();
    assert.deepEqual([lines[0].event, lines[0].data.event], ['signup', 'return']);
  });

  test(`pino ${pino.version}: a logger that was taken outside a span has the ids of a later one`, () => {
    using t = captureTelemetry();
    const lines = use((it) => it);
    const logger = currentLogger();
    logged(() => logger.info('working'))();
    const { traceId } = t.spans()[0].spanContext();
    assert.deepEqual([lines[0].trace_id, lines[0].field_trace_id], [traceId, 'upstream']);
  });

  test(`pino ${pino.version}: with no span, a bound trace_id stays`, () => {
    const lines = use((it) => it);
    logged(() => currentLogger().info('working'))();
    assert.deepEqual(
      lines.map((line) => line.trace_id),
      ['upstream', 'upstream'],
    );
  });
}
