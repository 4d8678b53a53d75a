import assert from 'node:assert/strict';
import { test } from 'node:test';
import { concurrency, rateLimit } from '@callwrap/rate-limit';
import { redisStore } from '@callwrap/rate-limit/redis';
import { failureOf, useFakes } from '../test/fixture.js';

useFakes();

const RATE = { limit: 5, perMs: 1000 };
const client = { evalsha: async () => 1, eval: async () => 1 };
const store = redisStore(client);
const rate = (options) => () => rateLimit({ ...RATE, ...options });

const BAD_OPTIONS: [() => unknown, ErrorConstructor, RegExp][] = [
  [rate({ limit: undefined }), TypeError, /^rateLimit: option limit must be .* got undefined$/],
  [rate({ limit: 0 }), RangeError, /limit must be a whole number of at least 1, got 0$/],
  [rate({ limit: '5' }), TypeError, /limit must be .* got "5"$/],
  [rate({ perMs: Infinity }), RangeError, /perMs must be .*ten years.* got Infinity$/],
  [rate({ perMs: 0 }), RangeError, /perMs must be .* got 0$/],
  [rate({ burst: 1.5 }), RangeError, /burst must be .* got 1.5$/],
  [rate({ key: 'user' }), TypeError, /key must be a function/],
  [rate({ cost: 6 }), RangeError, /cost must be a number from 0 to 5, .* got 6$/],
  [rate({ cost: 3, burst: 2 }), RangeError, /cost must be a number from 0 to 2, .* got 3$/],
  [rate({ cost: -1 }), RangeError, /cost must be .* got -1$/],
  [rate({ cost: NaN }), RangeError, /cost must be .* got NaN$/],
  [rate({ maxWaitMs: -1 }), RangeError, /maxWaitMs must be .* got -1$/],
  [rate({ maxQueue: 5 }), TypeError, /maxQueue needs maxWaitMs/],
  [rate({ maxKeys: 1e9 }), RangeError, /maxKeys must be a whole number from 1 to 8000000/],
  [rate({ store }), TypeError, /id is required with store/],
  [rate({ store: client, id: 'a' }), TypeError, /store must be a store, such as redisStore/],
  [rate({ onStoreError: 'open' }), RangeError, /'local', 'allow', 'reject', got "open"$/],
  [rate({ points: 5 }), TypeError, /^rateLimit: unknown option points/],
  [() => concurrency({} as any), TypeError, /^concurrency: option max must be .* got undefined$/],
  [() => concurrency({ max: 0 }), RangeError, /max must be .* got 0$/],
  [() => concurrency({ max: 1, maxQueue: -1 }), RangeError, /maxQueue must be .* got -1$/],
  [() => concurrency({ max: 1, maxWaitMs: NaN }), RangeError, /maxWaitMs must be .* got NaN$/],
  [() => redisStore('redis://:secret@db' as any), TypeError, /ioredis or redis, got a string$/],
  [() => redisStore(Promise.resolve(client) as any), TypeError, /await it first$/],
  [() => redisStore(client, { timeoutMs: 0 }), RangeError, /^redisStore: option timeoutMs must/],
  [() => redisStore(client, { prefix: 'x'.repeat(101) }), TypeError, /at most 100 characters/],
];

for (const [make, { name }, message] of BAD_OPTIONS) {
  test(`a bad option is a ${name}: ${message.source}`, () =>
    assert.throws(make, { name, message }));
}

test('a target that cannot be held back is refused at decoration', () => {
  function* numbers() {}
  const waiting = [{ maxWaitMs: 1 }, { store, id: 'a' }].map((options) => rate(options)());
  for (const decorate of [...waiting, concurrency({ max: 1 })]) {
    assert.throws(() => decorate(numbers as any), {
      name: 'TypeError',
      message: /a generator returns no promise/,
    });
  }
});

test('a bad cost fails the call at once, though it may wait, and takes nothing', async () => {
  const call = rateLimit({ ...RATE, maxWaitMs: Infinity, cost: (cost) => cost })(
    async function send(_cost: any) {},
  );
  for (const cost of [6, -1, NaN, Infinity]) {
    await assert.rejects(call(cost), {
      name: 'RangeError',
      message: `rateLimit on send: option cost must give a number from 0 to 5, the most that the limit admits at once, got ${cost}`,
    });
  }
  await assert.rejects(call('secret'), { name: 'TypeError', message: /got a string$/ });
  await call(5);
});

const KEYED = {
  rateLimit: (key) => rateLimit({ ...RATE, key }),
  concurrency: (key) => concurrency({ max: 1, key }),
};

for (const [name, keyedBy] of Object.entries(KEYED)) {
  test(`${name}: a bad key fails the call at once, and the body does not run`, async () => {
    const send = async (_key: unknown) => assert.fail('ran');
    const call = keyedBy((key) => key)(send);
    const kinds = new Map<unknown, string>([
      [undefined, 'undefined'],
      [null, 'null'],
      [NaN, 'NaN'],
      [{ id: 1 }, 'an object'],
      [Promise.reject(new Error('async key')), 'a promise'],
    ]);
    const checks = [...kinds].map(([key, kind]) =>
      assert.rejects(call(key), {
        name: 'TypeError',
        message: `${name} on send: option key must give a string, a finite number or a bigint, got ${kind}`,
      }),
    );
    await Promise.all(checks);
    const error = new Error('no user');
    const throwing = keyedBy(() => assert.fail(error))(send);
    assert.equal(await failureOf(throwing('a')), error);
  });
}
