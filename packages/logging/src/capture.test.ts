import assert from 'node:assert/strict';
import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { traced } from '@callwrap/core';
import { logged } from '@callwrap/logging';
import { captureTelemetry } from '@callwrap/testing';

/** The value as the log shows it. */
function shown(value, options = {}) {
  using t = captureTelemetry();
  logged({ args: true, ...options })((_value) => {})(value);
  assert.equal(t.logs().length, 1);
  return t.logs()[0].args[0];
}

const cycle: any = { a: 1 };
cycle.self = cycle;
const twice = { a: 1 };
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const request = Object.assign(new IncomingMessage(new Socket()), {
  method: 'GET',
  url: '/a?token=hunter2',
});

for (const [title, value, expected] of [
  ['a cycle', cycle, { a: 1, self: '[Circular]' }],
  ['one object twice', [twice, twice], [twice, twice]],
  ['a BigInt', 10n, '10n'],
  [
    'what JSON lacks',
    [undefined, Number.NaN, Symbol('s'), () => {}],
    ['[undefined]', 'NaN', 'Symbol(s)', '[Function]'],
  ],
  [
    'a Map',
    new Map<any, any>([
      ['a', 1],
      [{}, 2],
    ]),
    { a: 1, '[key 1]': 2 },
  ],
  ['a Set', new Set([1, 2]), [1, 2]],
  ['a Buffer', Buffer.alloc(9), '[Buffer of 9 bytes]'],
  ['dates', [new Date(0), new Date(Number.NaN)], ['1970-01-01T00:00:00.000Z', '[Invalid Date]']],
  ['a revoked Proxy', revoked.proxy, '[Proxy]'],
  ['a promise', Promise.resolve(), '[Promise]'],
  ['a fake URL', Object.create(URL.prototype), '[Unreadable]'],
  [
    'an HTTP request',
    request,
    { type: 'IncomingMessage', method: 'GET', url: '/a?token=[redacted]' },
  ],
  ['a Response', new Response('body', { status: 201 }), { type: 'Response', status: 201 }],
  ['a __proto__ key', JSON.parse('{"__proto__":{"a":1}}'), JSON.parse('{"__proto__":{"a":1}}')],
]) {
  test(`${title} is shown as valid JSON`, () => assert.deepEqual(shown(value), expected));
}

test('no getter, toJSON, iterator, proxy trap or stream is run', (context) => {
  const run = context.mock.fn();
  class Sneaky extends Map {
    override entries() {
      return run();
    }
  }
  const value = {
    get getter() {
      return run();
    },
    toJSON: () => run(),
    [Symbol.iterator]: run,
    map: new Sneaky([['a', 1]]),
    proxy: new Proxy({}, { ownKeys: run, get: run, getPrototypeOf: run }),
    stream: new Readable({ read: run }),
  };
  assert.deepEqual(shown(value), {
    getter: '[Getter]',
    toJSON: '[Function]',
    map: { a: 1 },
    proxy: '[Proxy]',
    stream: { type: 'Readable' },
  });
  assert.equal(run.mock.callCount(), 0);
});

test('a long string, a long array, a wide object and deep nesting are cut and marked', () => {
  assert.equal(shown('x'.repeat(50e6)), `${'x'.repeat(1000)}…[49999000 more characters]`);
  assert.deepEqual(shown(Array(1e6).fill(0)), [...Array(50).fill(0), '…[999950 more]']);
  const wide = shown(Object.fromEntries(Array.from({ length: 60 }, (_, i) => [`k${i}`, i])));
  assert.deepEqual([Object.keys(wide).length, wide['…']], [51, '[10 more]']);
  let deep = {};
  for (let i = 0; i < 10_000; i++) deep = { deep };
  assert.equal(JSON.stringify(shown(deep)), `${'{"deep":'.repeat(7)}"[Object]"${'}'.repeat(7)}`);
});

test('a value that is large in every direction at once gives a line of bounded size', () => {
  let value: unknown = 'x'.repeat(5000);
  for (let i = 0; i < 6; i++) value = Array(1000).fill(value);
  assert.ok(JSON.stringify(shown(value)).length < 40_000);
});

const S = 'hunter2';
for (const [title, value] of Object.entries({
  'keys at any depth': {
    a: [
      { b: { password: S, Authorization: S, 'x-api-key': S, accessToken: S, 'set-cookie': [S] } },
    ],
  },
  'a Map': new Map([['client_secret', S]]),
  Headers: new Headers({ cookie: S }),
  'header pairs': [['Authorization', S]],
  'raw headers': ['Host', 'a', 'X-Api-Key', S],
  'a URL string': `postgres://app:${S}@db/shop`,
  'a URL object': new URL(`https://app:${S}@shop.test/?api_key=${S}`),
  'a URL that is cut inside its password': `${'x'.repeat(984)}redis://a:${S}${S}@db`,
  'JSON text': JSON.stringify({ password: S }),
  'a bearer token': `Bearer ${S}${S}`,
  'an error': Object.assign(new Error(`no route to amqp://a:${S}@mq`), {
    config: { headers: { Authorization: S } },
  }),
})) {
  test(`a secret in ${title} is redacted in the log and the span, and stays in the value`, () => {
    using t = captureTelemetry();
    const before = JSON.stringify(value);
    const fail = (cause) => {
      throw new Error('failed', { cause });
    };
    const fn = traced({ attributes: (given) => ({ given }) })(logged({ args: true })(fail));
    assert.throws(() => fn(value));
    const [{ attributes, events, status }] = t.spans();
    for (const text of [t.logs(), [attributes, events, status]].map((part) =>
      JSON.stringify(part),
    )) {
      assert.match(text, /\[redacted\]/);
      assert.doesNotMatch(text, /hunte/);
    }
    assert.equal(JSON.stringify(value), before);
  });
}

test('redact adds keys in any spelling, and harmless look-alikes stay', () => {
  const value = { home_address: 'a', maxTokens: 5, author: 'b', passenger: 'c' };
  assert.deepEqual(shown(value, { redact: ['homeAddress'] }), {
    ...value,
    home_address: '[redacted]',
  });
});
