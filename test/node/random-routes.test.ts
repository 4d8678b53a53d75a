// Builds random trees of routers, and asks for their routes in random spellings and with random values.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as fc from 'fast-check';
import { EXPRESSES, serve } from './serving.js';

const TREES = 40;
const REQUESTS_PER_TREE = 30;
/** Every value that a client makes up has this in it, unless it imitates a declared word. */
const MARKER = 'zq';
const WORDS = ['orders', 'userProfiles', 'a', 'v1', 'my-books', 'x.y'];

const word = fc.constantFrom(...WORDS);
const segment = fc.oneof(
  { weight: 2, arbitrary: word },
  fc.constantFrom(':', 'v:', ':-:'), // The builder names the parameters.
);
const path = fc
  .array(segment, { minLength: 1, maxLength: 2 })
  .map((parts) => `/${parts.join('/')}`);
const regexp = word.map((name) => ({ regexp: name.replace('.', '') }));
const paths = fc.array(fc.oneof({ weight: 5, arbitrary: path }, regexp), {
  minLength: 1,
  maxLength: 2,
});
const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    kind: fc.constantFrom('router', 'merging', 'app', 'wrapped'),
    routes: fc.array(paths, { minLength: 1, maxLength: 3 }),
    mounts: fc.oneof(
      { maxDepth: 3, depthSize: 'large' },
      fc.constant([]),
      fc.array(fc.record({ at: paths, tree: tie('tree') }), { minLength: 1, maxLength: 3 }),
    ),
  }),
}));
const value = fc.oneof(
  word,
  fc.constantFrom(MARKER, `${MARKER}@example.com`, `%2F${MARKER}`, `${MARKER}%25`, `:${MARKER}`),
  fc.nat().map((number) => MARKER + number),
);

/** Gives the parameters distinct names, and returns the ways to each route as lists of paths. */
function nameParameters(node, counter = { last: 0 }) {
  const named = (list) =>
    list.map((each) => (each.regexp ? each : each.replaceAll(':', () => `:p${++counter.last}`)));
  const routes = node.routes.map(named);
  const mounts = node.mounts.map(({ at, tree }) => ({
    at: named(at),
    tree: nameParameters(tree, counter),
  }));
  const below = mounts.flatMap(({ at, tree }) =>
    at.flatMap((mount) => tree.ways.map((way) => [mount, ...way])),
  );
  return {
    kind: node.kind,
    routes,
    mounts,
    ways: [...routes.flat().map((route) => [route]), ...below],
  };
}

async function plan(seed: number) {
  const trees = await fc.sample(tree, { seed, numRuns: TREES });
  const plans = trees.map(async (sampled, index) => {
    const root = nameParameters(sampled);
    const request = fc.record({
      way: fc.constantFrom(...root.ways),
      values: fc.array(value, { minLength: 16, maxLength: 16 }),
      upper: fc.array(fc.boolean(), { minLength: 128, maxLength: 128 }),
      end: fc.constantFrom('', '/', `?${MARKER}`),
    });
    const requests = await fc.sample(request, { seed: seed + index, numRuns: REQUESTS_PER_TREE });
    const targets = requests.map(({ way, values, upper, end }) => {
      const spell = (letter) => (upper.pop() ? letter.toUpperCase() : letter);
      const fill = (part) => (part.startsWith(':') ? values.pop() : spell(part));
      const texts = way.map((each) => (each.regexp ? `/${each.regexp}/:p0` : each));
      return texts.join('').replace(/:p\d+|[a-z]/g, fill) + end;
    });
    return { root, targets };
  });
  return Promise.all(plans);
}

/** Each handler answers with the routes that it may be known by, as the builder spells them. */
const expressApp = (express: string) => `import express from '${express}';
  const toPath = (end) => (each) => each.regexp ? new RegExp('^/' + each.regexp + '/[^/]+' + end, 'i') : each;
  const one = (list) => (list.length === 1 ? list[0] : list);
  function build({ kind, routes, mounts }, prefixes = ['']) {
    const router = kind === 'app' ? express() : express.Router({ mergeParams: kind === 'merging' });
    const below = (list) => prefixes.flatMap((prefix) => list.map((each) => prefix + each));
    router.param('p1', (request, _, next) => { request.params.p1 = { row: 1 }; setImmediate(next); });
    for (const { at, tree } of mounts) {
      const list = at.map(toPath(''));
      router.use(one(list), build(tree, below(list)));
    }
    for (const list of routes.map((each) => each.map(toPath('$')))) {
      router.get(one(list), (_, response) => response.json(below(list)));
    }
    return kind === 'wrapped' ? (...args) => router(...args) : router;
  }
  const serverFor = (root) => express().use(build(root));`;

const FASTIFY_APP = `import Fastify from 'fastify';
  const toPath = (each) => (each.regexp ? '/' + each.regexp + '/:any(^.+$)' : each);
  function build(app, { routes, mounts }, prefix = '') {
    for (const path of routes.flat().map(toPath)) {
      try { app.get(path, async () => [prefix + path]); } catch {} // It refuses a second route of one shape.
    }
    for (const { at, tree } of mounts) for (const mount of at.map(toPath)) {
      app.register(async (child) => build(child, tree, prefix + mount), { prefix: mount });
    }
  }
  async function serverFor(root) {
    const app = Fastify({ routerOptions: { caseSensitive: false, ignoreTrailingSlash: true } });
    build(app, root);
    await app.ready();
    return app.server;
  }`;

const SUBJECTS = [
  ...EXPRESSES.flatMap((name) =>
    [false, true].map((isLate) => ({ name, isLate, app: expressApp(name) })),
  ),
  { name: 'fastify', isLate: false, app: FASTIFY_APP },
];

for (const [index, { name, isLate, app }] of SUBJECTS.entries()) {
  const when = isLate ? 'after' : 'before';
  test(`${name}, started ${when} the routes: no client's text, and no more routes than declared`, async (t) => {
    const plans = await plan(Number(process.env.ROUTES_SEED ?? 1) * 1000 + index * 100);
    const { served, lines, stderr } = await serve(
      t,
      `${app}
      const plans = ${JSON.stringify(plans, (key, each) => (key === 'ways' ? undefined : each))};
      const made = await Promise.all(plans.map(({ root }) => serverFor(root)));
      ${isLate ? 'startTelemetry(patient);' : ''}
      for (const [index, { targets }] of plans.entries()) {
        const url = await listen(made[index]);
        for (const target of targets) {
          const answer = await raw(url, target);
          console.log(answer.startsWith('HTTP/1.1 200') ? answer.split('\\r\\n\\r\\n')[1] : 'null');
        }
      }`,
      isLate ? { args: [] } : {},
    );
    assert.deepEqual([served.length, stderr], [TREES * REQUESTS_PER_TREE, '']);
    assert.ok(lines.filter((line) => line !== 'null').length > served.length * 0.7);
    for (const { root, targets } of plans) {
      const routes = served
        .splice(0, targets.length)
        .map(({ attributes }) => attributes['http.route']);
      for (const [at, route] of routes.entries()) {
        const declared = JSON.parse(lines.shift());
        const message = `${targets[at]} got ${route}, of ${declared}`;
        assert.equal(route === undefined, declared === null, message);
        assert.doesNotMatch(route ?? '', new RegExp(MARKER, 'i'), message);
        if (declared && (!isLate || name === 'express'))
          assert.ok(declared.includes(route), message);
      }
      assert.ok(new Set(routes.filter(Boolean)).size <= root.ways.length);
    }
  });
}
