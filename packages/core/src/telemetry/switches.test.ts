import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { afterEach, test } from 'node:test';
import { configure, traced } from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { retry } from '@callwrap/retry';
import { captureTelemetry, fakeClock } from '@callwrap/testing';
import { timed } from '@callwrap/timing';

afterEach(() => configure({ debug: undefined, debugValues: undefined, mute: undefined }));

const named = (name, fn: any = () => {}) => traced({ name })(fn);
const NAMES = [
  'Orders.find',
  'Orders.list',
  'OrdersXfind',
  'Cart.add',
  'a+b',
  'Cart.size (set)',
  '$query',
];

for (const [patterns, expected] of [
  ['Orders.*,-Orders.list', ['Orders.find']],
  ['-Orders.list Orders.*', ['Orders.find']],
  [' *.add , *.f*d ', ['Orders.find', 'Cart.add']],
  ['Orders.find', ['Orders.find']],
  ['Orders,orders.*,find', []],
  ['a+b,*(set),$*', ['a+b', 'Cart.size (set)', '$query']],
  ['*', NAMES],
  ['-Cart.*', []],
  ['', []],
] as [string, string[]][]) {
  test(`the patterns "${patterns}" apply at once to functions that have been called`, () => {
    using t = captureTelemetry({ level: 'error' });
    const calls = NAMES.map((name) => named(name));
    for (const debug of [undefined, patterns, undefined]) {
      configure({ debug });
      for (const call of calls) call();
    }
    assert.deepEqual(
      t.logs().map((line) => line.call),
      expected,
    );
  });
}

test('a pattern that cannot be read is named, and no setting changes', () => {
  configure({ mute: 'Cart.*' });
  for (const bad of [
    '-',
    '--a',
    '/Orders/',
    '^Orders',
    'Orders.(a|b)',
    'Orders.[',
    'Orders.{a',
    'a;b',
    "'a'",
    'a.+',
    '!a',
    'true',
  ]) {
    assert.throws(
      () => configure({ mute: '*', debug: `Cart.*,${bad}` }),
      (error: Error) =>
        error instanceof RangeError &&
        error.message.includes(`option debug has the pattern "${bad}"`),
    );
  }
  assert.throws(() => configure({ mute: /Orders/ as any }), /option mute must be a string such as/);
  assert.deepEqual(configure({ mute: undefined }), { mute: 'Cart.*' });
});

test('debug writes each outcome at its own level, with no values and no policy lines', async () => {
  using t = captureTelemetry({ level: 'fatal' });
  using clock = fakeClock();
  configure({ debug: '*' });
  named('plain')('argument');
  logged({ name: 'logged', result: true })(() => 7)();
  const inner = retry({ name: 'inner', attempts: 2 })(async () => assert.fail('no'));
  const failed = assert.rejects(named('outer', () => inner()));
  await clock.advance(60_000);
  await failed;
  assert.deepEqual(
    t.logs().map((line) => [line.msg, line.level, line.args, line.result]),
    [
      ['plain returned', 20, undefined, undefined],
      ['logged returned', 30, undefined, 7],
      ['inner failed', 50, undefined, undefined],
      ['outer failed', 20, undefined, undefined],
    ],
  );
});

test('debugValues shows the arguments as they were passed, and the result, bounded and redacted', async () => {
  using t = captureTelemetry({ level: 'warn' });
  configure({ debugValues: '*' });
  const save = logged({ redact: ['email'] })(async function save(user, note) {
    user.name = 'changed';
    return { id: 1, apiKey: 'k', note };
  });
  await save({ name: 'ann', email: 'a@b.c', password: 'p' }, 'x'.repeat(5000));
  assert.throws(() => named('fail', () => assert.fail())(1));
  named('Auth.getAccessToken', () => 'abc')();
  const [saved, failed, token] = t.logs();
  assert.deepEqual(saved.args[0], { name: 'ann', email: '[redacted]', password: '[redacted]' });
  assert.deepEqual([saved.result.id, saved.result.apiKey], [1, '[redacted]']);
  assert.match(saved.args[1], /^x{1000}…/);
  assert.deepEqual([failed.args, 'result' in failed, token.result], [[1], false, '[redacted]']);
  assert.doesNotMatch(JSON.stringify(t.spans().map((span) => span.attributes)), /ann|xxx/);
});

test("debugValues redacts an argument by its parameter's name", async () => {
  using t = captureTelemetry();
  configure({ debugValues: '*' });
  const X = '[redacted]';
  const sources = {
    'function login(user, password, maxTokens) {}': [1, X, 3],
    'async (cardToken, b = String(1, ")"), secret = {a: [1, 2]}) => {}': [X, 2, X],
    'password => (a, b, c) => {}': [X, 2, 3],
    'async pin => {}': [X, 2, 3],
    '({ a, password }, /* b, c) */ token, // d,\n e) => {}': [1, X, 3],
    '(a, ...secrets) => {}': [1, X, X],
    '({ async [String(1)](a, apiKey) {} })[1]': [1, X, 3],
    '() => { (password, token) => {} }': [1, 2, 3],
    '({ classify(user, password) {} }).classify': [1, X, 3],
    'Math.max': [1, 2, 3],
  };
  for (const source of Object.keys(sources))
    await named('f', new Function(`return ${source}`)())(1, 2, 3);
  const Client = new Function('return class { open(a, b) {} constructor(url, password) {} }')();
  new (traced({ include: ['constructor'] })(Client))(1, 2, 3);
  assert.deepEqual(
    t.logs().map((line) => line.args),
    [...Object.values(sources), [1, X, 3]],
  );
});

test('debugValues redacts the text of a function that is named after a secret', () => {
  using t = captureTelemetry();
  configure({ debugValues: '*' });
  for (const name of ['User.setPassword', 'User.token (set)', 'Passwords.count'])
    named(name)('a', 1);
  assert.deepEqual(
    t.logs().map((line) => line.args),
    [
      ['[redacted]', 1],
      ['[redacted]', 1],
      ['a', 1],
    ],
  );
});

test('debugValues shows no more than what logged selects', () => {
  using t = captureTelemetry();
  configure({ debugValues: '*' });
  logged({ name: 'f', args: (a) => ({ a }), result: () => 'chosen' })((_a, _b) => 'whole')(1, 2);
  assert.deepEqual([t.logs()[0].args, t.logs()[0].result], [{ a: 1 }, 'chosen']);
  const nothing = () => undefined;
  logged({ name: 'f', args: nothing, result: nothing })((user) => user)({ email: 'a@b.c' });
  assert.doesNotMatch(JSON.stringify(t.logs()[1]), /args|result/);
});

test('values of logged that only a switch brings to the log are redacted by name too', () => {
  using t = captureTelemetry({ level: 'info' });
  const options = { level: 'debug', start: true, args: true, result: true } as const;
  const getToken = logged({ name: 'Auth.getToken', ...options })((_user, _password) => 'hunter2');
  for (const name of ['debug', 'debugValues']) {
    configure({ [name]: '*' });
    getToken(7, ['hunter2']);
  }
  assert.deepEqual(
    t.logs().map((line) => line.args[0]),
    [7, 7, 7, 7],
  );
  assert.doesNotMatch(JSON.stringify(t.logs()), /hunter2/);
});

test('a muted call has no span, and keeps its metric, its line and its policies', async () => {
  using t = captureTelemetry();
  using clock = fakeClock();
  let attempts = 0;
  const query = named('query', () => assert.ok(attempts++));
  const poll = timed(
    retry(async function poll() {
      query();
    }),
  );
  configure({ mute: 'poll' });
  const done = named('job', () => poll())();
  await clock.advance(60_000);
  await done;
  const job = t.spans('job')[0];
  assert.deepEqual(
    t.spans().map((span) => [span.name, span.parentSpanContext?.spanId]),
    [
      ['query', job.spanContext().spanId],
      ['query', job.spanContext().spanId],
      ['job', undefined],
    ],
  );
  assert.deepEqual([job.events[0].name, t.logs('return').length], ['retry', 3]);
  assert.equal((await t.metrics('callwrap.call.duration')).length, 1);
  configure({ mute: '' });
  await poll();
  assert.equal(t.spans('poll').length, 1);
});

function run(source, env) {
  const program = `
    import { configure, traced } from '@callwrap/core';
    const [find, list] = ['find', 'list'].map((key) => traced({ name: 'Orders.' + key })((id) => id));
    ${source}`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', program], {
    cwd: import.meta.dirname,
    env: { PATH: process.env.PATH, ...env },
    encoding: 'utf8',
  });
  const lines = stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  return [
    lines.map(({ call, args }) => `${call}(${args ?? ''})`),
    stderr.match(/(?<=CallwrapWarning: ).*/g) ?? [],
  ];
}

test('the variables are read at the first call, and configure replaces them until it is reset', () => {
  const [lines, warnings] = run(
    `process.env.CALLWRAP_DEBUG = 'Orders.list';
    find(1); list(2);
    configure({ debugValues: '' }); find(3);
    configure({ debugValues: '*' }); list(4);
    configure({ debugValues: undefined }); find(5); list(6);`,
    { CALLWRAP_DEBUG_VALUES: "'Orders.find'", LOG_LEVEL: 'silent' },
  );
  assert.deepEqual(lines, [
    'Orders.find(1)',
    'Orders.list()',
    'Orders.list(4)',
    'Orders.find(5)',
    'Orders.list()',
  ]);
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /^CALLWRAP_DEBUG_VALUES is on: the arguments and results/);
});

test('a variable with a pattern that cannot be read is ignored whole, with one warning that names it', () => {
  const [lines, warnings] = run("find(1); configure({ mute: '' }); list(2);", {
    CALLWRAP_DEBUG_VALUES: '*,-Orders.(find|list)',
    CALLWRAP_DEBUG: 'Orders.list',
  });
  assert.deepEqual([lines, warnings.length], [['Orders.list()'], 1]);
  assert.match(warnings[0], /^CALLWRAP_DEBUG_VALUES has the pattern "-Orders.\(find\|list\)"/);
});
