import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { PassThrough } from 'node:stream';
import { test } from 'node:test';
import { inherits } from 'node:util';
import { cached } from '@callwrap/cache';
import { decorate, traced, unwrap } from '@callwrap/core';
import { authorize } from '@callwrap/guard';
import { rateLimit } from '@callwrap/rate-limit';
import { retry } from '@callwrap/retry';
import { captureTelemetry } from '@callwrap/testing';
import { timed } from '@callwrap/timing';
import { buildSync, transformSync } from 'esbuild';

const namesIn = (t) => t.spans().map((span) => span.name);
const isDecorated = (fn) => unwrap(fn) !== fn;
const noGetter = () => assert.fail('a getter ran');

class Store extends EventEmitter {
  #rows = ['row'];
  size = () => this.#rows.length;
  first() {
    return this._read();
  }
  _read() {
    return this.#rows[0];
  }
  get rows() {
    return this.#rows;
  }
  *[Symbol.iterator]() {
    yield* this.#rows;
  }
}
class Books extends Store {
  find() {
    return this.first();
  }
}

test("an object's functions are decorated in place, and its other values are left alone", () => {
  using t = captureTelemetry();
  function Legacy() {}
  Legacy.prototype.run = () => {};
  function Child() {}
  inherits(Child, EventEmitter);
  const others = { rate: 2, Books, Legacy, Child, Map, nested: { inner() {} } };
  const prices = {
    ...others,
    total(net) {
      return net + this._tax(net);
    },
    _tax: (net) => net * 2,
    *lines() {},
  };
  Object.defineProperty(prices, 'lazy', { get: noGetter, enumerable: true });
  const keys = Object.keys(prices);
  assert.equal(decorate(prices, [timed], { name: 'Prices' }), prices);
  assert.deepEqual([prices.total(1), [...prices.lines()], Object.keys(prices)], [3, [], keys]);
  decorate({ unnamed() {} }, [timed]).unnamed();
  assert.deepEqual(namesIn(t), ['Prices._tax', 'Prices.total', 'Prices.lines', 'unnamed']);
  for (const [key, value] of Object.entries(others)) assert.equal(prices[key], value);
});

test('one instance is decorated, with inherited methods and private fields, and no other', () => {
  using t = captureTelemetry();
  const [books, other] = [new Books(), new Books()];
  Object.defineProperty(books, 'lazy', { get: noGetter });
  assert.equal(decorate(books, [traced]), books);
  for (const each of [books, other]) {
    assert.deepEqual(
      [each.find(), each.size(), [...each], each.emit('x')],
      ['row', 1, ['row'], false],
    );
  }
  assert.deepEqual(namesIn(t), ['Books.first', 'Books.find', 'Books.size']);
  assert.deepEqual(Object.keys(books), Object.keys(other));
});

test('include may list any function, and exclude any property', () => {
  const decorated = (options) => {
    const books = decorate<any>(new Books(), [traced], options);
    return ['find', 'first', 'size', '_read', 'emit', Symbol.iterator].filter((key) =>
      isDecorated(books[key]),
    );
  };
  assert.deepEqual(decorated({ exclude: ['first', 'rows'] }), ['find', 'size']);
  const include = ['_read', 'emit', Symbol.iterator];
  assert.deepEqual(decorated({ include }), include);
  assert.deepEqual(decorated({ include, exclude: ['emit'] }), ['_read', Symbol.iterator]);
});

test('the decorators stack outermost first, and one value is one limit for all functions', () => {
  using t = captureTelemetry();
  const limit = rateLimit({ limit: 2, perMs: 60_000 });
  const api = decorate({ a: (n) => n, b: (n) => n }, [cached, limit]);
  assert.deepEqual([api.a(1), api.a(1), api.b(2)], [1, 1, 2]);
  assert.throws(() => api.b(3), { name: 'RateLimitError' });
  assert.deepEqual(namesIn(t), ['a', 'a', 'b', 'b']);
});

test('a function keeps a decorator that it has, in one span, but a further guard applies', async () => {
  using t = captureTelemetry();
  const [anyone, nobody] = [true, false].map((answer) => authorize({ allow: () => answer }));
  const Shop = anyone(
    timed(
      class Shop {
        open() {}
      },
    ),
  );
  const shop = decorate(decorate(new Shop(), [timed]), [timed, traced]);
  shop.open();
  const [{ count }] = (await t.metrics('callwrap.call.duration')) as any;
  assert.deepEqual([namesIn(t), count], [['Shop.open'], 1]);
  assert.throws(() => decorate(shop, [nobody]).open(), { name: 'ForbiddenError' });
  assert.throws(() => decorate(new Shop(), [cached]), /a hit would skip the authorize/);
  // As on a class, the function's own guard wins.
  assert.equal(decorate({ open: anyone(() => 1) }, [nobody]).open(), 1);
});

const MODULE = `
  export let count = 0;
  export function add(n) { return (count += n); }
  export const twice = async (n) => add(n) * 2;
  export class Cart {}
  export default function main() {}`;

function compiled(): object {
  const module = { exports: {} };
  new Function('module', transformSync(MODULE, { format: 'cjs' }).code)(module);
  return module.exports;
}

for (const [kind, load] of Object.entries({
  'an ES module': () => import(`data:text/javascript,${encodeURIComponent(MODULE)}`),
  'one that is compiled to getters': compiled,
})) {
  test(`${kind} is copied, with live bindings`, async () => {
    using t = captureTelemetry();
    const original = await load();
    const copy = decorate(original, [timed], { name: 'math' });
    const { add, twice } = copy;
    assert.deepEqual([add(1), await twice(1), copy.count, copy.Cart], [1, 4, 2, original.Cart]);
    copy.default();
    original.add(1);
    decorate(copy, [traced], { name: 'again' }).add(1);
    assert.deepEqual(namesIn(t), ['math.add', 'math.twice', 'math.default', 'again.add']);
    assert.deepEqual(Object.keys(copy), Object.keys(original));
  });
}

test("a bundle's namespace, and that of a CommonJS module which is a function, are copied", () => {
  using t = captureTelemetry();
  const source = `import * as own from './members.ts'; import * as foreign from 'foreign'; export { own, foreign };`;
  const [{ text }] = buildSync({
    stdin: { contents: source, resolveDir: import.meta.dirname },
    bundle: true,
    format: 'cjs',
    external: ['foreign'],
    platform: 'node',
    write: false,
  }).outputFiles;
  const module: any = {};
  const require = (name) =>
    name === 'foreign' ? Object.assign(() => 1, { json: () => 2 }) : process.getBuiltinModule(name);
  new Function('module', 'require', text)(module, require);
  const [own, foreign] = [
    decorate(module.exports.own, [traced]),
    decorate(module.exports.foreign, [traced]),
  ];
  assert.deepEqual([own.isClass(Books), foreign.default(), foreign.json()], [true, 1, 2]);
  assert.deepEqual(namesIn(t), ['isClass', 'default', 'json']);
});

test("an instance's fields are decorated unless they are dependencies, and no emitter's method is", () => {
  const stream = Object.assign(new PassThrough(), {
    own: noGetter,
    client: Object.assign(() => {}, { get() {} }),
  });
  decorate(stream, [traced]);
  assert.deepEqual(
    ['own', 'client', 'pipe', 'on'].filter((key) => isDecorated(stream[key])),
    ['own', 'pipe'],
  );
});

test('a function that has all the decorators gets its name, and a frozen copy shows its guard', () => {
  using t = captureTelemetry();
  decorate(decorate({ load: timed(() => {}) }, [timed], { name: 'Db' }), [timed]).load();
  const guarded = decorate(Object.freeze(new Books()), [authorize({ allow: () => true })]);
  assert.throws(() => decorate(guarded, [cached]), /a hit would skip the authorize/);
  assert.equal(decorate(guarded, [timed], { name: 'Again' }).find(), 'row');
  assert.deepEqual(namesIn(t), ['Db.load', 'Again.find']);
});

test('a CommonJS module is decorated in place, also one that is a function', () => {
  using t = captureTelemetry();
  const exports: any = Object.defineProperty({}, '__esModule', { value: true });
  exports.inner = () => 1;
  exports.outer = () => exports.inner();
  Object.defineProperty(exports, 'reexported', { get: noGetter, enumerable: true });
  decorate(exports, [traced]);
  exports.outer();
  const request = Object.assign(() => {}, { get: () => request() });
  decorate(request, [traced]).get();
  assert.deepEqual(namesIn(t), ['inner', 'outer', 'get']);
});

test('a frozen object and a frozen instance are copied, and private fields still work', () => {
  using t = captureTelemetry();
  const frozen = Object.freeze({
    rate: 2,
    tax: (n) => n,
    total(n) {
      return this.tax(n) * this.rate;
    },
  });
  const copy = decorate(frozen, [traced]);
  assert.deepEqual([copy.total(1), frozen.total(1), Object.isFrozen(copy)], [2, 2, true]);
  const books = decorate(Object.freeze(new Books()), [traced]) as any;
  assert.deepEqual(
    [books.find(), books.size(), books._read(), books.rows, [...books], books instanceof Books],
    ['row', 1, 'row', ['row'], ['row'], true],
  );
  assert.deepEqual(namesIn(t), ['tax', 'total', 'Books.find', 'Books.size']);
});

test('what cannot be decorated gets an error that says why, and nothing is changed', () => {
  const mixed = { load() {}, *rows() {} };
  const readOnly = Object.defineProperty({ a() {} }, 'b', { value() {} });
  const lazy = Object.defineProperty({ Books }, 'load', { get: noGetter, configurable: true });
  for (const [args, message] of [
    [[undefined], /target must be an object, an instance or a module, got undefined/],
    [[[() => {}]], /got an array/],
    [[import('node:os')], /is a promise. Await it first/],
    [[Books], /is a class. Apply a decorator to it/],
    [[() => {}], /is a function. Apply a decorator to it/],
    [[Object.freeze(Object.assign(() => {}, { get() {} }))], /is a frozen function/],
    [
      [
        Object.freeze({
          get db() {
            return noGetter();
          },
        }),
      ],
      /has no function to decorate/,
    ],
    [[Object.defineProperty({}, 'db', { get: noGetter, enumerable: true })], /has no function/],
    [[mixed, [(fn) => () => fn()]], /cannot decorate load: it is no method decorator/],
    [[mixed, [traced({ include: ['load'] })]], /Give them to decorate/],
    [[lazy], /has no function to decorate. Getters are not run/],
    [[Object.seal(new Books())], /sealed or not extensible, so it cannot get its own find/],
    [[readOnly], /b is read-only/],
    [[mixed, [retry], { name: 'Db' }], /retry cannot decorate Db.rows/],
    [
      [mixed, [traced], { include: ['lod'] }],
      /lists lod, which is no function of the target. It has: load, rows$/,
    ],
    [[mixed, [traced], { exclude: ['lod'] }], /lists lod/],
    [[mixed, traced], /second argument must be an array of decorators, got a function/],
    [[mixed, [traced], { inherited: true }], /unknown option inherited/],
  ] as any) {
    const [target, decorators = [traced], options] = args;
    assert.throws(() => decorate(target, decorators, options), { name: 'TypeError', message });
  }
  assert.deepEqual([mixed.load, readOnly.a].map(isDecorated), [false, false]);
});

test('a decorator that is given an object points to decorate', async () => {
  const advice = /write decorate\(object, \[timed/;
  for (const target of [{ version: 1, total() {} }, new Books(), await import('node:os')] as any) {
    assert.throws(() => timed(target), advice);
    assert.throws(() => timed({ name: 'Prices' })(target), advice);
  }
  assert.throws(
    () => timed({ slowMS: 1 } as any),
    (error: Error) => !advice.test(error.message),
  );
});

test('two functions with no name get one warning, unless they are named or made for one call', () => {
  const warningsOf = (source) =>
    spawnSync(
      process.execPath,
      ['--input-type=module', '-e', `import { decorate, retry, timed } from 'callwrap'; ${source}`],
      { cwd: new URL('../../../..', import.meta.url), encoding: 'utf8' },
    ).stderr.match(/Warning: .*|Error.*/g) ?? [];
  const warnings = warningsOf(
    'for (const f of [1, 2, 3].map((n) => timed(async () => n))) await f();',
  );
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /called "anonymous".*timed\({ name: 'load' }\)\(fn\)/);
  const fine = `
    const [a, b] = ['a', 'b'].map((name) => timed({ name })(retry(() => {})));
    const { c, d } = decorate({ c: retry(() => {}), d: retry(() => {}) }, [timed]);
    for (const f of [a, b, c, d]) f();
    await Promise.all([1, 2].map((n) => retry(async () => n)()));`;
  assert.deepEqual(warningsOf(fine), []);
});
