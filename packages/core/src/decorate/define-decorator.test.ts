import assert from 'node:assert/strict';
import { afterEach, beforeEach, test } from 'node:test';
import {
  check,
  configure,
  currentClock,
  defineDecorator,
  exposedBy,
  follow,
  traced,
} from '@callwrap/core';
import { captureTelemetry, fakeClock } from '@callwrap/testing';

let t;
beforeEach(() => {
  t = captureTelemetry();
});
afterEach(() => t.restore());

test('a layer sees the call, may change the arguments, and may run the rest any number of times', () => {
  const seen = [];
  const twice = defineDecorator('twice', () => (call, next) => {
    seen.push(call.name, call.self, call.span.isRecording());
    const first = next();
    call.args = [first];
    return next();
  });
  class Maths {
    @twice double(n) {
      return n * 2;
    }
  }
  const maths = new Maths();
  assert.deepEqual(
    [maths.double(3), seen, t.spans().length],
    [12, ['Maths.double', maths, true], 1],
  );
});

test('assigned arguments reach only what lies below, so each run starts from the same ones', async () => {
  const seen = [];
  const watch = defineDecorator<string>('watch', (label) => ({
    end: (call) => void seen.push(`${label} ${call.args}`),
  }));
  const twice = defineDecorator('twice', () => async (call, next) => [
    await next(),
    await next(),
    ...call.args,
  ]);
  const toCents = defineDecorator('toCents', () => (call, next) => {
    call.args = [call.args[0] * 100];
    return next();
  });
  const charge = watch('above')(twice(toCents(watch('below')(async (amount) => amount))));
  assert.deepEqual(await charge(5), [500, 500, 5]);
  assert.deepEqual(seen, ['below 500', 'below 500', 'above 5']);
});

test('an event is a span event, a log line and a count', async () => {
  const audit = defineDecorator('audit', () => (call, next) => {
    call.event('checked', { rule: 'r1', apiKey: 'hunter2' });
    return next();
  });
  audit(function pay() {})();
  const [span] = t.spans();
  assert.deepEqual(
    span.events.map(({ name, attributes }) => [name, attributes]),
    [['checked', { rule: 'r1', apiKey: '[redacted]', 'callwrap.policy': 'audit' }]],
  );
  const [line] = t.logs('checked');
  assert.deepEqual(
    [line.level, line.call, line.policy, line.rule, line.apiKey, line.span_id],
    [30, 'pay', 'audit', 'r1', '[redacted]', span.spanContext().spanId],
  );
  assert.deepEqual(
    (await t.metrics('callwrap.policy.events')).map(({ value, attributes }) => [value, attributes]),
    [[1, { 'code.function.name': 'pay', 'callwrap.policy': 'audit', 'callwrap.event': 'checked' }]],
  );
});

test("a call with no span of its own puts its events on its caller's", () => {
  const note = defineDecorator('note', () => ({ start: (call) => call.event('noted') }));
  const inner = note({ span: false })(function inner() {});
  traced(() => inner())();
  assert.deepEqual(t.spans()[0].events[0].attributes, {
    'callwrap.policy': 'note',
    'code.function.name': 'inner',
  });
});

test('an async function gives a promise, whatever a layer returns or throws', async () => {
  const answer = defineDecorator('answer', () => () => 42);
  const fail = defineDecorator('fail', () => () => {
    throw new RangeError('no');
  });
  assert.equal(await answer(async () => 0)().then((n) => n), 42);
  await assert.rejects(fail(async () => {})(), RangeError);
  assert.throws(
    fail(() => {}),
    RangeError,
  );
});

test('refuse throws until a plain function has returned a promise, and rejects from then on', async () => {
  let open = false;
  const gate = defineDecorator(
    'gate',
    () => (call, next) => (open ? next() : call.refuse(new RangeError('shut'))),
  );
  const load = gate(() => Promise.resolve());
  assert.throws(load, RangeError);
  open = true;
  await load();
  open = false;
  await assert.rejects(load(), RangeError);
});

test('follow acts as then does, wherever the layer stands, and at the top costs no hop of its own', async () => {
  const recover = defineDecorator(
    'recover',
    () => (_call, next) =>
      follow(next(), {
        onValue: (value) => (value === 'bad' ? Promise.reject(new RangeError()) : `${value}!`),
        onError: (error) => (error === 'fatal' ? JSON.parse('') : Promise.resolve('recovered')),
      }),
  );
  const above = defineDecorator('above', () => (_call, next) => next().then((value) => value));
  const plain = (value, fails) => (fails ? Promise.reject(value) : Promise.resolve(value));
  for (const fn of [plain, async (value, fails) => plain(value, fails)]) {
    for (const decorated of [recover(fn), above(recover(fn)), above(traced(recover(fn)))]) {
      t.reset();
      assert.deepEqual(
        [await decorated('a', false), await decorated('a', true)],
        ['a!', 'recovered'],
      );
      await assert.rejects(decorated('bad', false), RangeError);
      await assert.rejects(decorated('fatal', true), SyntaxError);
      assert.deepEqual(
        t.spans().map((span) => span.attributes['error.type']),
        [undefined, undefined, 'RangeError', 'SyntaxError'],
      );
    }
  }
  assert.equal(
    await Promise.race([recover(plain)('top', false), traced(plain)('traced', false)]),
    'top!',
  );
});

test('follow gives a promise to `new` too, where the instance is a thenable', async () => {
  const awaited = defineDecorator(
    'awaited',
    () => (_call, next) => follow(next(), { onError: assert.fail }),
  );
  @awaited({ include: ['constructor'] })
  class Connection extends Promise<string> {
    constructor() {
      super((resolve) => resolve('open'));
    }
    static override get [Symbol.species]() {
      return Promise;
    }
  }
  assert.equal(await new Connection(), 'open');
});

test('enteredAt is the time at which each layer is entered, also on a later attempt', () => {
  using _ = fakeClock();
  let now = 0;
  configure({ clock: { ...currentClock(), now: () => now } });
  const seen = [];
  const twice = defineDecorator('twice', () => (call, next) => {
    seen.push(call.enteredAt());
    next();
    next();
  });
  twice(twice(() => now++))();
  assert.deepEqual(seen, [0, 0, 2]);
});

test('observers start from the top down and end from the bottom up', () => {
  const order = [];
  const watch = defineDecorator<string>('watch', (label) => ({
    start: () => void order.push(`start ${label}`),
    end: (_call, { status, value }) => void order.push(`end ${label} ${status} ${value}`),
  }));
  watch('a')(watch('b')(() => 1))();
  assert.deepEqual(order, ['start a', 'start b', 'end b return 1', 'end a return 1']);
});

test('set-up runs once for each target; shared state belongs to the decorator value', () => {
  let setUps = 0;
  const count = defineDecorator('count', (_options, target) => {
    setUps++;
    const state = target.shared(() => ({ calls: 0 }));
    target.expose(state);
    return { start: () => void state.calls++ };
  });
  const together = count();
  const fns = [together(() => {}), together(() => {}), count(() => {})];
  for (const fn of fns) fn();
  assert.deepEqual(
    [setUps, fns.map((fn) => exposedBy<any>(traced(fn), 'count').calls)],
    [3, [2, 2, 1]],
  );
});

test('a set-up that returns nothing leaves the function as it is', () => {
  const targets = [];
  const register = defineDecorator('register', (_options, { kind, name, inner }) => {
    targets.push([kind, name, inner]);
  });
  const fn = traced(function home() {});
  assert.equal(register(fn), fn);
  assert.deepEqual(targets, [['function', 'home', ['traced']]]);
});

test('declared options are checked, and later changes to the object have no effect', () => {
  const add = defineDecorator<{ n: number }>(
    'add',
    (options) => (_call, next) => next() + options.n,
    {
      options: { n: check.required(check.integer(1)) },
    },
  );
  assert.throws(() => add({ n: 0 }), {
    name: 'RangeError',
    message: 'add: option n must be a whole number of at least 1, got 0',
  });
  assert.throws(() => add({} as any), {
    name: 'TypeError',
    message: /option n must be .* got undefined/,
  });
  const options = { n: 1 };
  const fn = add(options)(() => 1);
  options.n = 5;
  assert.equal(fn(), 2);
  assert.throws(() => defineDecorator('', () => {}), /defineDecorator: option name/);
  assert.throws(() => defineDecorator('odd', (() => 5) as any)(() => {}), /set-up must return/);
});
