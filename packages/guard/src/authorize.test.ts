import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { withSignal } from '@callwrap/core';
import { authorize, ForbiddenError } from '@callwrap/guard';
import { retry } from '@callwrap/retry';
import { captureTelemetry } from '@callwrap/testing';

const mustNotRun = () => assert.fail('the body ran');
const guard = (allow: any) => authorize({ allow, name: 'refund' });

test("allow gets the call's this and arguments, and true lets a sync call through", () => {
  using _ = captureTelemetry();
  class Account {
    owner = 'ada';
    @authorize({
      allow(this: Account, user: string) {
        return user === this.owner;
      },
    })
    close(user: string) {
      return `closed by ${user}`;
    }
  }
  assert.equal(new Account().close('ada'), 'closed by ada');
  assert.throws(() => new Account().close('bob'), {
    name: 'ForbiddenError',
    code: 'CALLWRAP_FORBIDDEN',
    message: 'Account.close is forbidden',
  });
});

test('anything but true keeps the body from running', async () => {
  using _ = captureTelemetry();
  for (const answer of [false, undefined, null, 0, 1, 'true', {}, [], Object(true), () => true]) {
    const expected = { name: 'ForbiddenError', reason: answer ? 'not_boolean' : 'refused' };
    assert.throws(guard(() => answer)(mustNotRun), expected);
    await assert.rejects(guard(() => answer)(async () => mustNotRun())(), expected);
    await assert.rejects(guard(async () => answer)(async () => mustNotRun())(), expected);
  }
});

test('a check that throws or rejects denies, with what it threw as the cause', async () => {
  using t = captureTelemetry();
  for (const cause of [new Error('no database'), undefined]) {
    const fail = () => {
      throw cause;
    };
    const expected = { reason: 'check_threw', cause, message: 'refund is forbidden: allow threw' };
    assert.throws(guard(fail)(mustNotRun), expected);
    await assert.rejects(guard(async () => fail())(async () => mustNotRun())(), expected);
  }
  assert.equal(t.logs('denied')[0]?.err.message, 'no database');
});

test('a promise denies a sync function at once, and leaves no unhandled rejection', async () => {
  using _ = captureTelemetry();
  const checks = [async () => true, async () => assert.fail('late'), () => ({ then: mustNotRun })];
  for (const allow of checks) {
    assert.throws(guard(allow)(mustNotRun), {
      reason: 'check_not_awaited',
      message: /only a function that is declared async can wait/,
    });
  }
  await setImmediate();
});

test("an async check and the body see their own caller's AsyncLocalStorage", async () => {
  using _ = captureTelemetry();
  const session = new AsyncLocalStorage<string>();
  const whoAmI = guard(async () => {
    await setImmediate();
    return session.getStore() !== 'guest';
  })(async () => session.getStore());
  const calls = ['ada', 'guest', 'bob'].map((user) => session.run(user, whoAmI));
  const results = await Promise.all(calls.map((call) => call.catch((error) => error.name)));
  assert.deepEqual(results, ['ada', 'ForbiddenError', 'bob']);
});

test('a caller that aborts during the check leaves at once, undenied, and the body never runs', async () => {
  using t = captureTelemetry();
  const controller = new AbortController();
  let answer;
  let runs = 0;
  const refund = guard(
    () =>
      new Promise((resolve) => {
        answer = resolve;
      }),
  )(async () => runs++);
  const call = withSignal(controller.signal, refund);
  controller.abort('gone');
  await assert.rejects(call, (reason) => reason === 'gone');
  answer(true);
  await setImmediate();
  assert.deepEqual([runs, t.logs('denied')], [0, []]);
});

test('generators, accessors and constructors are checked when they are called', () => {
  using _ = captureTelemetry();
  const deny = authorize({ allow: () => false });
  class Vault {
    @deny accessor secret = 1;
    @deny *list() {}
    @deny async *stream() {}
  }
  const vault = new Vault();
  const Sealed = authorize({ allow: () => false, include: ['constructor'] })(class {});
  const uses = [
    () => vault.secret,
    () => Object.assign(vault, { secret: 2 }),
    () => vault.list(),
    () => vault.stream(),
    () => new Sealed(),
  ];
  for (const use of uses) assert.throws(use, ForbiddenError);
});

test('on a class it guards each own method, unless the method has an authorize of its own', () => {
  using _ = captureTelemetry();
  @authorize({ allow: () => false })
  class Reports {
    static purge() {}
    payroll() {}
    @authorize({ allow: () => true }) summary() {
      return 'ran';
    }
  }
  assert.throws(() => Reports.purge(), ForbiddenError);
  assert.throws(() => new Reports().payroll(), ForbiddenError);
  assert.equal(new Reports().summary(), 'ran');
});

test('each denial is a span event, a warning and a count, and is not retried', async () => {
  using t = captureTelemetry();
  const refund = retry(guard(() => false)(async (_card: string) => mustNotRun()));
  await assert.rejects(refund('private-card'), { retryable: false });
  assert.ok(t.spans('refund')[0]?.events.some((event) => event.name === 'denied'));
  assert.deepEqual(
    t.logs('denied').map(({ level, policy, reason }) => [level, policy, reason]),
    [[40, 'authorize', 'refused']],
  );
  assert.doesNotMatch(JSON.stringify(t.logs()), /private-card/);
  for (let i = 0; i < 99; i++) await refund('').catch(() => {});
  const points = await t.metrics('callwrap.policy.events');
  assert.deepEqual(
    points.map((point) => [point.attributes['callwrap.event'], point.value]),
    [['denied', 100]],
  );
});

test('allow is required, so a bare authorize is refused at decoration', () => {
  const refusal = /^TypeError: authorize: option allow must be a function, got /;
  assert.throws(() => (authorize as any)(mustNotRun), refusal);
  assert.throws(() => guard(true), refusal);
});
