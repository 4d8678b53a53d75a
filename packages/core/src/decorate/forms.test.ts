import assert from 'node:assert/strict';
import { afterEach, beforeEach, test } from 'node:test';
import { defineDecorator, traced, unwrap } from '@callwrap/core';
import { captureTelemetry } from '@callwrap/testing';

let t;
beforeEach(() => {
  t = captureTelemetry();
});
afterEach(() => t.restore());

const names = () => t.spans().map((span) => span.name);
const tag = defineDecorator<{ label: string }>(
  'tag',
  ({ label }) =>
    (_call, next) =>
      `${label}(${next()})`,
);

test('every kind of member gets a usable name', () => {
  const secret = Symbol('secret');
  class Shop {
    @traced static open() {}
    @traced() method() {
      this.#hidden();
    }
    @traced #hidden() {}
    @traced get size() {
      return 1;
    }
    @traced set size(_value) {}
    @traced accessor stock = 0;
    @traced arrow = () => this;
    @traced [secret]() {}
    @traced({ name: 'own.name' }) named() {}
  }
  const shop = new Shop();
  Shop.open();
  shop.method();
  shop.size++;
  shop.stock++;
  const { arrow } = shop;
  assert.deepEqual(
    [
      arrow() === shop,
      unwrap(Object.getOwnPropertyDescriptor(Shop.prototype, 'stock').get).call(shop),
    ],
    [true, 1],
  );
  shop[secret]();
  shop.named();
  traced(() => {})();
  assert.deepEqual(names(), [
    ...['Shop.open', 'Shop.#hidden', 'Shop.method', 'Shop.size', 'Shop.size (set)'],
    ...['Shop.stock', 'Shop.stock (set)', 'Shop.arrow', 'Shop.[secret]', 'own.name', 'anonymous'],
  ]);
});

test('a method is named after the class that declares it, also when a subclass calls first', () => {
  class Base {
    @traced save() {}
    @traced load() {}
    @traced static create() {}
  }
  class Derived extends Base {
    @traced override save() {
      super.save();
    }
  }
  new Derived().save();
  new Derived().load();
  Derived.create();
  assert.deepEqual(names(), ['Base.save', 'Derived.save', 'Base.load', 'Base.create']);
});

test('recursion gives one span for each call', () => {
  const factorial = traced({ name: 'factorial' })((n) => (n <= 1 ? 1 : n * factorial(n - 1)));
  assert.deepEqual([factorial(4), names().length], [24, 4]);
});

test('on a field the top decorator is outermost, and options see the instance', () => {
  class Greeter {
    id = 7;
    @tag({ label: 'a' })
    @traced({
      attributes() {
        return { id: this.id };
      },
    })
    @tag({ label: 'b' })
    greet = () => 'x';
  }
  const { greet } = new Greeter();
  assert.deepEqual([greet(), new Greeter().greet()], ['a(b(x))', 'a(b(x))']);
  assert.deepEqual(
    t.spans().map((span) => span.attributes.id),
    [7, 7],
  );
});

test('on a class, every own method is decorated, static too, and the same class comes back', () => {
  class Base {
    inherited() {}
  }
  class Shop extends Base {
    static helper = () => {};
    static open() {}
    sell() {}
    get size() {
      return 1;
    }
  }
  assert.equal(traced(Shop), Shop);
  const shop = new Shop();
  for (const call of [Shop.open, Shop.helper, shop.sell, shop.inherited, () => shop.size]) call();
  assert.deepEqual(names(), ['Shop.open', 'Shop.sell']);
  assert.deepEqual(Object.keys(Shop.prototype), []);
});

test("include, exclude and name choose a class's members, and a member's own decorator wins", () => {
  @tag({ label: 'class', exclude: ['skipped'], name: 'api' })
  class Shop {
    plain() {
      return 'x';
    }
    @tag({ label: 'own' }) special() {
      return 'x';
    }
    skipped() {
      return 'x';
    }
  }
  @traced({ include: ['size'] })
  class Shelf {
    get size() {
      return 1;
    }
    other() {}
  }
  const shop = new Shop();
  assert.deepEqual([shop.plain(), shop.special(), shop.skipped()], ['class(x)', 'own(x)', 'x']);
  new Shelf().other();
  assert.equal(new Shelf().size, 1);
  assert.deepEqual(names(), ['api.plain', 'Shop.special', 'Shelf.size']);
});

test("two class decorators of one kind both apply, and a member's own wins over both", () => {
  @tag({ label: 'outer' })
  @tag({ label: 'inner' })
  class Shop {
    plain() {
      return 'x';
    }
    @tag({ label: 'own' }) special() {
      return 'x';
    }
  }
  const shop = new Shop();
  assert.deepEqual([shop.plain(), shop.special()], ['outer(inner(x))', 'own(x)']);
  tag({ label: 'later' })(Shop);
  assert.deepEqual([shop.plain(), shop.special()], ['later(outer(inner(x)))', 'own(x)']);
});

test("include: ['constructor'] covers construction, and keeps identity, statics and subclasses", () => {
  @traced({ include: ['constructor'] })
  class Pool {
    static limit = 3;
    #size;
    constructor(size) {
      if (size < 0) throw new RangeError('negative');
      this.#size = size;
    }
    get size() {
      return this.#size;
    }
  }
  class BigPool extends Pool {}
  const pool = new Pool(2);
  assert.deepEqual(
    [pool.size, pool instanceof Pool, pool.constructor === Pool, Pool.limit, Pool.name],
    [2, true, true, 3, 'Pool'],
  );
  assert.equal(new BigPool(5) instanceof BigPool, true);
  assert.throws(() => new Pool(-1), RangeError);
  assert.deepEqual(names(), Array(3).fill('Pool.constructor'));
});

test('a class keeps its name under a decorator above one that covers construction', () => {
  @traced
  @traced({ include: ['constructor'] })
  class Pool {
    take() {}
  }
  new Pool().take();
  assert.deepEqual(names(), ['Pool.constructor', 'Pool.take']);
});

test('a plain function can still be constructed', () => {
  function Point(x) {
    this.x = x;
    this.direct = new.target === Point;
  }
  const point = new (traced(Point) as any)(1);
  assert.deepEqual([{ ...point }, point instanceof Point], [{ x: 1, direct: true }, true]);
});

test('a wrong option names the decorator, the option, the value and what is allowed', () => {
  for (const [options, message] of [
    [{ kinds: 1 }, /^traced: unknown option kinds, set to 1\. The options are kind, /],
    [{ kind: 'db' }, /^traced: option kind must be a SpanKind or one of internal, .*, got "db"$/],
    [{ name: '' }, /^traced: option name must be a non-empty string, got ""$/],
    [{ span: 0 }, /^traced: option span must be true or false, got 0$/],
    ['name', /^traced: the options must be an object, got "name"$/],
    [null, /^traced: the options must be an object, got null$/],
  ]) {
    assert.throws(() => traced(options as any), { name: 'TypeError', message });
  }
});

test('a target that cannot be decorated is refused, with the reason', () => {
  const anyTraced: any = traced;
  class Shop {
    sell() {}
  }
  assert.throws(() => anyTraced()(5), /expected one function or class, got 5/);
  assert.throws(() => anyTraced(() => {}, { kind: 'client' }), /write traced\(options\)\(fn\)/);
  assert.throws(
    () => traced({ include: ['sel'] })(Shop),
    /lists sel, .* It has: constructor, sell/,
  );
  assert.throws(() => traced({ include: ['a'] })(() => {}), /apply only to a class/);
  // What experimentalDecorators passes for a field, and for a parameter.
  assert.throws(
    () => anyTraced(Shop.prototype, 'arrow', undefined),
    /Shop\.arrow: experimentalDecorators cannot reach/,
  );
  assert.throws(() => anyTraced(Shop.prototype, 'sell', 0), /not a parameter decorator/);
  class Counter {
    @anyTraced count = 5;
  }
  assert.throws(() => new Counter(), /Counter\.count: the field holds 5, not a function/);
});
