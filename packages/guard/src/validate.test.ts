import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { withSignal } from '@callwrap/core';
import { ValidationError, validate } from '@callwrap/guard';
import { retry } from '@callwrap/retry';
import { captureTelemetry } from '@callwrap/testing';
import { stdSerializers } from 'pino';
import * as v from 'valibot';
import { z } from 'zod';
import * as zm from 'zod/mini';
import { z as z3 } from 'zod/v3';

const mustNotRun = (..._: unknown[]) => assert.fail('the body ran');
const checking = (...args: any[]) => validate({ args, name: 'save' });

function errorFor(rule: unknown, value: unknown): ValidationError {
  try {
    checking(rule)(mustNotRun)(value);
  } catch (error) {
    if (error instanceof ValidationError) return error;
    throw error;
  }
  assert.fail('nothing was thrown');
}

const orderSchema = (lib: any) =>
  lib.strictObject({
    items: lib.array(lib.object({ count: lib.number() })),
    byUser: lib.optional(lib.record(lib.string(), lib.object({ 'unit price': lib.number() }))),
    byCard: lib.optional(lib.map(lib.number(), lib.number())),
  });

for (const [library, lib] of Object.entries({ zod: z, 'zod/mini': zm, 'zod 3': z3, valibot: v })) {
  test(`${library}: the error names the function, the position and the path`, () => {
    using _ = captureTelemetry();
    const save = checking(undefined, orderSchema(lib))(mustNotRun);
    assert.throws(
      () => save('any', { items: [{ count: 1 }, { count: 'two' }] }),
      (error: any) => {
        assert.equal(error.message, 'save: invalid args[1].items[1].count');
        assert.deepEqual([error.code, error.subject], ['CALLWRAP_INVALID', 'args']);
        const [{ position, path, message }] = error.issues;
        assert.deepEqual([position, path], [1, ['items', 1, 'count']]);
        return message.length > 0;
      },
    );
  });

  test(`${library}: no value reaches telemetry, nor does a key of a record or a Map`, () => {
    using t = captureTelemetry();
    const error = errorFor(orderSchema(lib), {
      items: [{ count: 'leakedValue' }],
      byUser: { leakedKey: { 'unit price': null } },
      byCard: new Map([[4111111111111111, 'leakedEntry']]),
      leakedExtra: 1,
    });
    assert.match(error.message, /args\[0\]\.byUser\[\*\]\["unit price"\], args\[0\]\.byCard\[\*\]/);
    assert.deepEqual(error.issues[1]?.path, ['byUser', 'leakedKey', 'unit price']);
    const spans = t.spans().map(({ attributes, events, status }) => [attributes, events, status]);
    const printed = JSON.stringify([t.logs(), spans, error, stdSerializers.err(error)]);
    assert.doesNotMatch(printed + inspect(error), /leaked|4111111111111111/);
  });
}

test('a schema that coerces, strips or fills in changes neither arguments nor result', () => {
  const schemas = [
    z.object({ n: z.coerce.number(), filled: z.string().default('x') }),
    v.object({ n: v.pipe(v.string(), v.transform(Number)) }),
  ];
  for (const schema of schemas) {
    const given = { n: '1', extra: true };
    const echo = validate({ args: [schema], result: schema })(
      (value: unknown, ...rest: unknown[]) => {
        assert.deepEqual(rest, ['unchecked']);
        return value;
      },
    );
    assert.equal(echo(given, 'unchecked'), given);
    assert.deepEqual(given, { n: '1', extra: true });
  }
});

test('a recursive schema has its fields named, and a long path is cut', () => {
  using _ = captureTelemetry();
  const tree: any = z.lazy(() => z.object({ child: tree.optional() }));
  let value: unknown = 1;
  for (let i = 0; i < 20; i++) value = { child: value };
  assert.equal(errorFor(tree, value).message, `save: invalid args[0]${'.child'.repeat(16)}…`);
});

test('every argument is checked, a missing one too, and the issues are bounded', () => {
  using _ = captureTelemetry();
  assert.throws(checking(z.string(), z.string().optional(), Number.isInteger)(mustNotRun), {
    message: 'save: invalid args[0], args[2]',
  });
  const error = errorFor(z.array(z.string()), Array(500).fill(0));
  assert.equal(error.issues.length, 100);
  assert.match(error.message, /args\[0\]\[4\] and more$/);
});

test('a predicate gets this and the value, and must give exactly true', () => {
  using _ = captureTelemetry();
  const stock = {
    left: 3,
    take: checking(function (this: any, count: number) {
      return count <= this.left;
    })((count: number) => count),
  };
  assert.equal(stock.take(3), 3);
  assert.throws(() => stock.take(4), { message: 'save: invalid args[0]' });
  assert.match(errorFor(() => 'yes', 1).message, /A check gave something other than true or false/);
});

test('a check that throws fails closed, and what it threw stays out of the log', () => {
  using t = captureTelemetry();
  const error = errorFor(JSON.parse, 'leaked');
  assert.equal(error.message, 'save: invalid args[0]. A check threw');
  assert.match(String(error.issues[0]?.cause), /SyntaxError.*leaked/);
  assert.doesNotMatch(JSON.stringify(t.logs()), /leaked/);
});

test('a schema that is a function is used as a schema, and a malformed answer fails closed', () => {
  using _ = captureTelemetry();
  const answering = (answer: unknown) =>
    Object.assign(() => true, { '~standard': { version: 1, validate: () => answer } });
  for (const answer of [{ issues: [] }, { issues: 5 }, {}, true, undefined]) {
    assert.equal(errorFor(answering(answer), 1).issues.length, 1);
  }
  assert.equal(checking(answering({ value: undefined }))(() => 'ran')(), 'ran');
});

test('async checks are awaited for an async function, and refuse a sync one at once', async () => {
  using _ = captureTelemetry();
  const isFree = async (name: string) => name !== 'taken';
  const rules = [isFree, z.string().refine(isFree), v.pipeAsync(v.string(), v.checkAsync(isFree))];
  for (const rule of rules) {
    const echo = async (name: string) => name;
    for (const save of [checking(rule)(echo), validate({ result: rule })(echo)]) {
      assert.equal(await save('free'), 'free');
      await assert.rejects(save('taken'), ValidationError);
    }
    assert.match(errorFor(rule, 'free').message, /declared async/);
    assert.throws(
      validate({ result: rule as any })(() => 'free'),
      /declared async/,
    );
  }
  assert.match(errorFor(async () => assert.fail('late'), 1).message, /declared async/);
  await setImmediate();
});

test('a caller that aborts during an async check leaves at once', async () => {
  const controller = new AbortController();
  const save = checking(() => new Promise(() => {}))(async () => mustNotRun());
  const call = withSignal(controller.signal, save);
  controller.abort('gone');
  await assert.rejects(call, (reason) => reason === 'gone');
});

test("a bad result is refused as the function would fail, and the function's error passes", async () => {
  using _ = captureTelemetry();
  const totalled = validate({ name: 'total', result: z.object({ cents: z.int() }) });
  const expected = { subject: 'result', message: 'total: invalid result.cents' };
  assert.throws(
    totalled(() => ({ cents: 0.5 })),
    expected,
  );
  await assert.rejects(totalled(() => Promise.resolve({ cents: 0.5 }))(), expected);
  await assert.rejects(totalled(() => Promise.reject('down'))(), (error) => error === 'down');
});

test('on an accessor, args checks the setter and result the getter', () => {
  using _ = captureTelemetry();
  class Circle {
    @validate({ args: [z.number().positive()], result: z.number() })
    accessor radius: unknown = 'unset';
  }
  const circle = new Circle();
  assert.throws(() => circle.radius, { subject: 'result' });
  assert.throws(() => Object.assign(circle, { radius: -1 }), { subject: 'args' });
  circle.radius = 2;
  assert.equal(circle.radius, 2);
});

test('a refusal is a span event, a warning and a count, and is not retried', async () => {
  using t = captureTelemetry();
  await assert.rejects(retry(checking(z.string())(async () => mustNotRun()))(), {
    retryable: false,
  });
  const fields = { subject: 'args', reason: 'refused', paths: ['args[0]'], issue_count: 1 };
  const [line, ...others] = t.logs('invalid');
  assert.deepEqual([line, others], [{ ...line, ...fields, level: 40, policy: 'validate' }, []]);
  assert.deepEqual(t.spans('save')[0]?.events[0]?.attributes, {
    ...fields,
    'callwrap.policy': 'validate',
  });
  const [point] = await t.metrics('callwrap.policy.events');
  assert.deepEqual([point?.attributes['callwrap.event'], point?.value], ['invalid', 1]);
});

test('options that would check nothing are refused at decoration', () => {
  for (const options of [{}, { args: [] }, { args: [undefined] }]) {
    assert.throws(() => validate(options), /args or result must hold a schema or a predicate/);
  }
  assert.throws(() => validate({ args: z.string() as any }), /option args must be an array/);
  assert.throws(() => checking({ type: 'string' }), /option args must be an array of Standard/);
  assert.throws(() => validate({ result: 5 as any }), /option result must be .* got 5/);
  assert.throws(() => validate({ result: z.any() })(function* () {}), /cannot check a generator/);
});
