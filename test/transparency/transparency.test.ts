import assert from 'node:assert/strict';
import { test } from 'node:test';
import { captureTelemetry } from 'callwrap/testing';
import { CASES } from './cases.ts';
import { ROWS } from './decorators.ts';
import { FORMS } from './forms.ts';

for (const [rowName, row] of Object.entries(ROWS)) {
  for (const [title, { run, calls, needs }] of Object.entries(CASES)) {
    if (row.awaits && needs) continue;
    test(`${rowName}: ${title}`, async (context) => {
      const warn = context.mock.method(process, 'emitWarning', () => {});
      const expected = await run((fn) => fn);
      for (const [formName, form] of Object.entries(FORMS)) {
        for (const sdk of [true, false]) {
          using t = captureTelemetry({ sdk });
          const where = `${formName}, SDK ${sdk ? 'on' : 'off'}`;
          assert.deepEqual(await run((fn) => form(row.make(), fn)), expected, where);
          assert.equal(t.spans().length, sdk ? calls : 0, where);
          const outcomes = t
            .logs()
            .filter((line) => ['return', 'error', 'cancelled'].includes(line.event));
          assert.equal(outcomes.length, calls, where);
          assert.doesNotMatch(JSON.stringify(t.logs()), /hunter2/, where);
        }
      }
      assert.deepEqual(
        warn.mock.calls.map((call) => call.arguments[0]),
        [],
      );
    });
  }

  if (!row.awaits) continue;
  test(`${rowName}: starts a thenable once and gives its value; refuses a generator at decoration`, async () => {
    using _ = captureTelemetry();
    for (const form of Object.values(FORMS)) {
      let starts = 0;
      assert.equal(await form(row.make(), () => ({ then: (resolve) => resolve(++starts) }))(), 1);
      assert.equal(starts, 1);
      assert.throws(() => form(row.make(), function* rows() {}), /cannot decorate/);
    }
  });
}
