import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { cached, cacheFor } from '@callwrap/cache';
import { timed } from '@callwrap/timing';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function repository() {
  const oneValue = cached({ max: 1_000_000 });
  return class Repository {
    @oneValue static version() {
      return {};
    }
    @timed @oneValue find(_id: unknown) {
      return { owner: this };
    }
    @oneValue other(_id: unknown) {
      return {};
    }
    @cached({ scope: 'shared' }) country(_code: string) {
      return {};
    }
    @cached arrow = (_id: number) => ({});
    @cached get rows() {
      return [1].values();
    }
  };
}

test('each instance and each method has its own entries', () => {
  const Repository = repository();
  const [a, b] = [Object.freeze(new Repository()), new Repository()];
  const read = () => [a, b].flatMap((r) => [r.find(1), r.other(1), r.arrow(1), r.rows]);
  assert.equal(new Set([...read(), ...read()]).size, 8);
});

test('a subclass has its own entries for a static method', () => {
  const Repository = repository();
  class Special extends Repository {}
  const version = Repository.version();
  assert.notEqual(Special.version(), version);
  cacheFor(Special.version, Special).clear();
  assert.equal(Repository.version(), version);
  cacheFor(Repository.version).delete();
  assert.notEqual(Repository.version(), version);
});

test('with the shared scope, all instances use the same entries', () => {
  const Repository = repository();
  const [a, b] = [new Repository(), new Repository()];
  const country = a.country('fr');
  assert.equal(b.country('fr'), country);
  cacheFor(b.country, b).delete('fr');
  assert.notEqual(a.country('fr'), country);
});

test('on a class, each method gets its own cache, and a getter only if it is listed', () => {
  @cached({ exclude: ['save'] })
  class Users {
    name(_id: number) {
      return {};
    }
    email(_id: number) {
      return {};
    }
    save() {
      return {};
    }
    get now() {
      return {};
    }
  }
  const users = new Users();
  const read = () => [users.name(1), users.email(1), users.save(), users.now];
  const first = read();
  assert.notEqual(first[0], first[1]);
  assert.deepEqual(
    read().map((value, i) => value === first[i]),
    [true, true, false, false],
  );
});

test('a plain function keeps the results of each this apart, primitives too', () => {
  const self = cached(function (this: unknown, ..._: unknown[]) {
    return this;
  });
  const receivers = [undefined, {}, {}, 'a', 'b', 1];
  for (const receiver of [...receivers, ...receivers]) assert.equal(self.call(receiver), receiver);
  assert.equal(self('a'), undefined);
  assert.equal(cacheFor(self).stats.hits, receivers.length);
});

test('a dropped instance is collected, though its cached value points to it', async () => {
  const Repository = repository();
  const kept = new Repository();
  const refs = (() => {
    const [instance, argument] = [new Repository(), new (class Token {})()];
    instance.find(1);
    kept.other(argument);
    return [new WeakRef(instance), new WeakRef(argument)];
  })();
  await setImmediate();
  collectGarbage();
  assert.deepEqual(
    refs.map((ref) => ref.deref()),
    [undefined, undefined],
  );
  assert.equal(cacheFor(kept.other).stats.size, 1);
});

test('cacheFor with an instance touches that instance alone', () => {
  const Repository = repository();
  const [a, b] = [new Repository(), new Repository()];
  const before = [a.find(1), a.find(2), b.find(1)];
  const cache = cacheFor(a.find, a);
  assert.deepEqual([cache.delete(1), cache.delete(1), cache.delete(3)], [true, false, false]);
  assert.deepEqual(
    [a.find(1), a.find(2), b.find(1)].map((value, i) => value === before[i]),
    [false, true, true],
  );
  cache.clear();
  assert.deepEqual(cache.stats, { hits: 1, staleHits: 0, joined: 0, misses: 3, size: 0 });
  assert.deepEqual(cacheFor(a.find).stats, {
    hits: 2,
    staleHits: 0,
    joined: 0,
    misses: 4,
    size: 1,
  });
});

test('cacheFor without an instance reaches every instance, however many there are', () => {
  const Repository = repository();
  const all = Array.from({ length: 1500 }, () => new Repository());
  const seen = new Set(all.map((instance) => instance.find(1)));
  const kept = all[0].find(2);
  cacheFor(Repository.prototype.find).delete(1);
  assert.equal(all[0].find(2), kept);
  for (const instance of all) seen.add(instance.find(1));
  cacheFor(Repository.prototype.find).clear();
  for (const instance of all) seen.add(instance.find(1));
  assert.equal(seen.size, 4500);
});

test('cacheFor takes an arrow field and a getter', () => {
  const Repository = repository();
  const instance = new Repository();
  const [row, rows] = [instance.arrow(1), instance.rows];
  const getter: any = Object.getOwnPropertyDescriptor(Repository.prototype, 'rows')?.get;
  cacheFor(instance.arrow, instance).delete(1);
  cacheFor(getter, instance).clear();
  assert.notEqual(instance.arrow(1), row);
  assert.notEqual(instance.rows, rows);
});

test('cacheFor says what is wrong with its arguments', () => {
  const load = cached(() => 1);
  assert.throws(() => cacheFor(load.bind(null)), /^TypeError: cacheFor: expected .* is bound/);
  assert.throws(() => cacheFor(undefined as any), /decorated with cached, got undefined$/);
  assert.throws(() => cacheFor(load, 5 as any), /the instance must be an object, got 5/);
});
