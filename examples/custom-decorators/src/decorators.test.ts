import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { captureTelemetry } from 'callwrap/testing';
import { callsOf, countCalls } from './count-calls.js';
import { countInstances, instanceCounts } from './count-instances.js';
import { Greeter } from './greeter.js';
import { repeat } from './repeat.js';
import { route, routes } from './route.js';
import { shout } from './shout.js';

test('shout changes the result of sync and async functions', async () => {
  assert.equal(shout(() => 'hi')(), 'HI');
  assert.equal(await shout(async () => 'hi')(), 'HI');
});

test('repeat runs an async function one run after the other, and checks its option', async () => {
  const steps: string[] = [];
  const work = repeat({ times: 2 })(async () => {
    steps.push('start');
    await setImmediate();
    return steps.push('end');
  });
  assert.deepEqual([await work(), steps], [4, ['start', 'end', 'start', 'end']]);
  assert.throws(() => repeat({ times: 0 }), /repeat: option times must be a whole number/);
});

test('countCalls counts each function by itself, and by its place in the stack', () => {
  const thrice = repeat({ times: 3 });
  const [outside, inside] = [countCalls(thrice(() => {})), thrice(countCalls(() => {}))];
  outside();
  inside();
  assert.deepEqual([callsOf(outside), callsOf(inside)], [1, 3]);
});

test('countInstances counts the constructions that succeed, by class', () => {
  using _ = captureTelemetry();
  @countInstances
  class Shape {
    constructor(sides: number) {
      assert.ok(sides > 2);
    }
  }
  class Square extends Shape {}
  assert.ok([new Shape(3), new Shape(5), new Square(4)].every((shape) => shape instanceof Shape));
  assert.throws(() => new Shape(1));
  assert.deepEqual([instanceCounts.get(Shape), instanceCounts.get(Square)], [2, 1]);
});

test('route registers the function and leaves it as it is', () => {
  const health = () => 'ok';
  assert.equal(route('/health')(health), health);
  assert.equal(routes.get('/health'), health);
  assert.throws(() => route('/health')(health), /\/health already has a handler/);
  assert.throws(() => (route as any)(health), /it needs a path/);
});

test('a stack of custom decorators makes one span', () => {
  using t = captureTelemetry();
  const greeter = new Greeter();
  t.reset();
  greeter.shoutedOutside('you');
  assert.deepEqual(
    t.spans().map((span) => span.name),
    ['Greeter.shoutedOutside'],
  );
});

test('the built example prints what each decorator did, and both orders', () => {
  const main = fileURLToPath(new URL('../dist/main.js', import.meta.url));
  const env = { ...process.env, LOG_LEVEL: 'info', FORCE_COLOR: '0' };
  assert.deepEqual(execFileSync(process.execPath, [main], { env }).toString().split('\n'), [
    '@shout @signed:  HELLO WORLD, FROM SUPPORT',
    '@signed @shout:  HELLO WORLD, from support',
    '@repeat:         3',
    '@countCalls:     3',
    '@countInstances: 1',
    '@route:          HELLO ROUTER, FROM SUPPORT',
    '',
  ]);
});
