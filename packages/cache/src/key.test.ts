import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect, isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { keyOf, MAX_KEY_DEPTH, MAX_KEY_LENGTH } from './key.js';

/** As a Map compares them. */
const share = (a: unknown[], b: unknown[]) => new Set([keyOf(a), keyOf(b)]).size === 1;
const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);

class Account {
  #id: number;
  constructor(id: number) {
    this.#id = id;
  }
  toString() {
    return String(this.#id);
  }
}

test('argument lists that look alike get different keys', () => {
  const lists: unknown[][] = [
    ...[1, '1', 1n, true, 'true', 0, -0, Number.NaN, 'NaN', null, undefined, 'null', ''],
    ...['a,b', ['a', 'b'], [], {}, Object.create(null), { a: undefined }, { a: null }, [undefined]],
    ...[new Array(1), Object.assign([], { extra: 1 }), { 0: 'a', 1: 'b' }, [['a', 'b']]],
    ...[new Map(), new Map([['a', 'b']]), new Map([['a', 'c']]), new Map([['b', 'a']])],
    ...[new Set(), new Set(['a', 'b']), new Set([1]), new Set(['1']), new Set([['a', 'b']])],
    ...[new Date(1), new Date(2), new Date(Number.NaN), new Date(1).toISOString()],
    ...[Symbol('a'), Symbol('a'), Symbol.for('a'), 'a', { [Symbol('a')]: 1 }, { a: 1 }],
    ...[Buffer.from('a'), Buffer.from('b'), Uint8Array.of(97), Int8Array.of(97), Buffer.alloc(0)],
    ...[new URL('http://a/'), new URL('http://b/'), 'http://a/', new URLSearchParams('a=1')],
    ...[new Account(1), new Account(1), () => 1, () => 1, /a/, /b/, new WeakMap(), new WeakMap()],
    ...[Object.assign(new Map(), { extra: 1 }), Object.assign(Buffer.from('a'), { extra: 1 })],
  ].map((value) => [value]);
  lists.push([], ['a', 'b'], ['a', undefined], [undefined, undefined], [['a'], 'b'], ['a', ['b']]);
  const seen = new Map();
  for (const list of lists) {
    const key = keyOf(list);
    assert.notEqual(key, undefined);
    assert.ok(!seen.has(key), `${inspect(list)} collides with ${inspect(seen.get(key))}`);
    seen.set(key, list);
  }
});

test("equal data shares a key, whatever the order of an object's keys", () => {
  const [gt, lt] = [Symbol('gt'), Symbol('lt')];
  const rest = () => [
    new Map([[{ id: 1 }, new Set([new Date(5)])]]),
    Buffer.from('xbytes').subarray(1),
    new URL('http://a/b?c'),
    new URLSearchParams('a=1'),
  ];
  assert.ok(
    share(
      [{ a: 1, b: { [gt]: 1, [lt]: 2, c: 3 } }, ...rest()],
      [{ b: { c: 3, [lt]: 2, [gt]: 1 }, a: 1 }, ...rest()],
    ),
  );
});

test('the order of keys does not matter in a wide object either', () => {
  const fields = Array.from({ length: 40 }, (_, i) => [`field${i}`, i]);
  assert.ok(share([Object.fromEntries(fields)], [Object.fromEntries(fields.toReversed())]));
});

test('data that has changed gets a new key', () => {
  const [query, url, bytes] = [{ page: 1 }, new URL('http://a/'), Buffer.from('a')];
  const before = [query, url, bytes].map((value) => keyOf([value]));
  query.page = 2;
  url.searchParams.set('page', '2');
  bytes[0] = 98;
  for (const [i, value] of [query, url, bytes].entries())
    assert.notEqual(keyOf([value]), before[i]);
});

test('what cannot be read safely is keyed by identity, and none of its code runs', () => {
  const trap = () => assert.fail('user code ran');
  const revoked = () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    return proxy;
  };
  const makers = [
    () => new Account(1),
    () => Object.defineProperty({}, 'a', { get: trap, enumerable: true }),
    () => Object.defineProperty([0], 0, { get: trap, enumerable: true }),
    () => Object.defineProperty({}, 'hidden', { value: 1 }),
    () => Object.defineProperty(new Set(), Symbol.iterator, { get: trap }),
    () => Object.defineProperty(new Date(1), 'getTime', { get: trap }),
    () => Object.defineProperty(Buffer.from('a'), 'byteLength', { get: trap }),
    () => new Proxy({}, new Proxy({}, { get: trap })),
    () => Object.create(Map.prototype),
    () => Object.create(URL.prototype),
    revoked,
  ];
  for (const make of makers) {
    const value = make();
    assert.ok(share([{ value }], [{ value }]), String(make));
    assert.ok(!share([{ value }], [{ value: make() }]), String(make));
  }
  assert.ok(share([{ toJSON: trap, toString: trap }], [{ toJSON: trap, toString: trap }]));
});

test('a cycle is keyed by where it leads', () => {
  const ring = (backTo: 'outer' | 'inner') => {
    const outer: any = { next: {} };
    outer.next.next = backTo === 'outer' ? outer : outer.next;
    return outer;
  };
  assert.ok(share([ring('outer')], [ring('outer')]));
  assert.ok(!share([ring('outer')], [ring('inner')]));
});

test('arguments past the limits get no key', () => {
  assert.notEqual(keyOf(['x'.repeat(MAX_KEY_LENGTH)]), undefined);
  assert.notEqual(keyOf([nested(MAX_KEY_DEPTH)]), undefined);
  let doubled: unknown[] = [];
  for (let i = 0; i < 30; i++) doubled = [doubled, doubled];
  const tooLarge = [
    'x'.repeat(MAX_KEY_LENGTH + 1),
    nested(MAX_KEY_DEPTH + 1),
    new Array(1e9),
    Buffer.alloc(MAX_KEY_LENGTH + 1),
    new Set(Array.from({ length: MAX_KEY_LENGTH }, (_, i) => i)),
    doubled,
  ];
  for (const value of tooLarge) assert.equal(keyOf([value]), undefined);
});

// Few and small values, spelt with the encoding's own characters, so that near misses are common.
const text = fc.string({ unit: fc.constantFrom(...'\0sn1:;[]{}ul,'), maxLength: 3 });
const leaf = fc.oneof(
  text,
  fc.constantFrom(0, -0, 1, 11, Number.NaN, 1n, 17n, true, false, null, undefined),
  fc.constantFrom(Symbol('s'), Symbol('s'), Symbol.for('s'), Math.min, Math.max),
  fc.nat(1).map((ms) => new Date(ms)),
  text.map((bytes) => Buffer.from(bytes)),
);
const { value } = fc.letrec((tie) => {
  const few = { maxLength: 2 };
  return {
    value: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie('value'), few),
      fc.dictionary(text, tie('value'), { maxKeys: 2 }),
      fc.array(tie('value'), few).map((items) => new Set(items)),
      fc.array(fc.tuple(tie('value'), tie('value')), few).map((pairs) => new Map(pairs)),
    ),
  };
});
const argumentList = fc.array(value, { maxLength: 3 });

test('two argument lists share a key only if they are equal', async () => {
  const lists = await fc.sample(argumentList, { seed: 5, numRuns: 30_000 });
  // The likeliest collision of all: a string that is another list's key.
  lists.push(...lists.slice(0, 3000).map((list) => [keyOf(list)]));
  const firstWithKey = new Map();
  let shared = 0;
  for (const list of lists) {
    const key = keyOf(list);
    const first = firstWithKey.get(key);
    if (!first) firstWithKey.set(key, list);
    else if (isDeepStrictEqual(first, list)) shared++;
    else
      assert.fail(`${inspect(list, { depth: 9 })} collides with ${inspect(first, { depth: 9 })}`);
  }
  assert.ok(shared > 1000 && firstWithKey.size > 10_000, 'the sample has both twins and variety');
});

test('separately built equal lists always share a key', async () => {
  await fc.assert(
    fc.property(fc.clone(argumentList, 2), ([a, b]) => share(a, b)),
    { seed: 5, numRuns: 1000 },
  );
});
