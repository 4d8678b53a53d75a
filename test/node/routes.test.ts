import assert from 'node:assert/strict';
import { cp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';
import { folder, project, ROOT } from './app.js';
import { CLOSE, EXPRESSES, HELPERS, runFile, serve } from './serving.js';

const routesOf = ({ served }) => served.map(({ attributes }) => attributes['http.route']);
const visit = (targets: string[], listener = 'app') => `const url = await listen(${listener});
  for (const target of ${JSON.stringify(targets)}) console.log((await raw(url, target)).slice(9, 12));`;

const shop = (express: string) => `import express from '${express}';
  const app = express();
  const answer = (_, response) => response.end();
  const leaf = () => express.Router().get('/', answer).get('/x', answer);
  app.use('/orders', leaf());
  app.use('/userProfiles/:id/', leaf());
  app.use(['/one', ['/two/:n']], leaf());
  app.use(/^\\/mail\\/[^/]+/, leaf());
  app.get(['/this', '/that/:id', /^\\/re\\d+$/], answer);
  app.use('/admin', express().use('/v:version', express().use(leaf())));
  const hidden = leaf();
  app.use('/wrapped/:key', (request, response, next) => setImmediate(hidden, request, response, next));
  app.use('/falls', express.Router().get('/x', (_, __, next) => next())).get('/falls/:rest', answer);
  const tree = express.Router().get('/leaf', answer);
  app.use('/tree', tree.use('/:folder', tree));
  app.param('user', (request, _, next) => setImmediate(() => {
    request.params.user = Object.create(null);
    next();
  }));
  app.use('/users/:user', leaf());
  app.use('/books', express.Router().param('book', (_, response) => response.status(404).end()).get('/:book', answer));`;

const SHOP: [target: string, route: string | undefined][] = [
  ['/oRders/x', '/orders/x'],
  ['/Orders/X/', '/orders/x'],
  ['http://shop/orders?a=/b', '/orders'],
  ['/USERPROFILES/userProfiles/x', '/userProfiles/:id/x'],
  ['/userProfiles/a%2Fb%25/x', '/userProfiles/:id/x'],
  ['/One/x', '/one/x'],
  ['/two/two', '/two/:n'],
  ['/mail/ann@example.com/x', String.raw`/^\/mail\/[^/]+//x`],
  ['/this', '/this'],
  ['/THAT/7', '/that/:id'],
  ['/re77', String.raw`/^\/re\d+$/`],
  ['/admin/vv/x', '/admin/v:version/x'],
  ['/wrapped/k/x', '/wrapped/:key/x'],
  ['/falls/x', '/falls/:rest'],
  ['/tree/a/leaf', '/tree/:folder/leaf'],
  ['/tree/a/b/c/leaf', '/tree/:folder/leaf'],
  ['/users/ann@example.com/x', '/users/:user/x'],
  ['/books/7', '/books/:book'],
  ['/orders/unknown', undefined],
  ['/users/%E0%A4%A/x', undefined],
];
const TARGETS = SHOP.map(([target]) => target);
const STATUSES = [...Array(17).fill('200'), '404', '404', '400'];
const ROUTES = SHOP.map(([, route]) => route);

/** What is left of a mount under router 2.2 if its declaration was not seen. */
const routesUnseen = (express: string) =>
  ROUTES.map((route) =>
    express === 'express51' ? route?.replace('userP', 'userp').replace(/^.*mail.*/, '/*/x') : route,
  );

for (const express of EXPRESSES) {
  test(`${express}: a route is what was declared, however it is asked for`, async (t) => {
    const run = await serve(t, shop(express) + visit(TARGETS, '(q, r) => app(q, r)'));
    assert.deepEqual([run.lines, run.stderr], [STATUSES, '']);
    assert.deepEqual(routesOf(run), ROUTES);
    const series = run.collector.points('http.server.request.duration');
    assert.deepEqual(
      new Set(series.map(({ attributes }) => attributes['http.route'])),
      new Set(ROUTES),
    );
  });

  const late = `${shop(express)} startTelemetry(patient);`;

  test(`${express}: so it is if telemetry starts after the routes`, async (t) => {
    const run = await serve(t, late + visit(TARGETS), { args: [] });
    assert.deepEqual([routesOf(run), run.stderr], [routesUnseen(express), '']);
  });

  for (const [listener, lost] of [
    ['app', 0],
    ['(q, r) => app(q, r)', 1],
  ] as const) {
    test(`${express}: so it is in a minified bundle that listens with ${listener}`, async (t) => {
      const cwd = await folder(t);
      await build({
        stdin: { contents: HELPERS + late + visit(TARGETS, listener) + CLOSE, resolveDir: ROOT },
        outfile: join(cwd, 'app.mjs'),
        banner: {
          js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);",
        },
        bundle: true,
        format: 'esm',
        minify: true,
        platform: 'node',
        logLevel: 'error',
      });
      const run = await runFile(t, cwd, 'app.mjs', { args: [] });
      assert.deepEqual(routesOf(run).slice(lost), routesUnseen(express).slice(lost));
    });
  }

  test(`${express}: a request that the application has tampered with is served`, async (t) => {
    const { lines, served, warnings } = await serve(
      t,
      `import express from '${express}';
      const app = express().use((request, _, next) => {
        const fail = () => { throw new Error('hostile'); };
        Object.defineProperty(request, 'route', { get: fail, set() {} });
        next();
      });
      app.use('/a', express.Router().get('/b', (_, response) => response.end()));
      ${visit(['/a/b', '/a/b'])}`,
    );
    assert.deepEqual([lines, served.length], [['200', '200'], 2]);
    assert.deepEqual(warnings, ['An HTTP request could not be traced: hostile']);
  });

  test(`${express}: a request has the properties that it has without callwrap`, async (t) => {
    const source = `import express from '${express}';
      const app = express().use('/a', express.Router().get('/b', (request, response, next) => {
        console.log(...[request, response].map((each) => Reflect.ownKeys({ ...each }).map(String).join()), next === request.next);
        response.end();
      }));
      ${visit(['/a/b'])}`;
    const [ours, plain] = await Promise.all([serve(t, source), serve(t, source, { args: [] })]);
    assert.deepEqual([ours.lines, ours.served.length], [plain.lines, 1]);
  });
}

test('routers of one copy of Express have their routes in an application of another', async (t) => {
  const run = await serve(
    t,
    `import express from 'express'; import old from 'express4';
    const board = old().use('/Queues/:queue', old.Router().get('/jobs', (_, r) => r.end()));
    const app = express().use('/admin', board);
    ${visit(['/admin/queues/mail/jobs'])}`,
  );
  assert.deepEqual(routesOf(run), ['/admin/Queues/:queue/jobs']);
});

for (const [how, start] of Object.entries({
  listed: 'startTelemetry({ ...patient, instrumentations: [new HttpInstrumentation()] });',
  'made before the start': 'new HttpInstrumentation(); requireHttp(); startTelemetry(patient);',
  'made after the start': 'startTelemetry(patient); new HttpInstrumentation(); requireHttp();',
})) {
  test(`the official HTTP instrumentation, ${how}, gets routes and causes`, async (t) => {
    const { served, collector, stderr } = await serve(
      t,
      `import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
      import express from 'express'; import Fastify from 'fastify';
      const requireHttp = () => process.getBuiltinModule('module').createRequire(process.execPath)('http');
      ${start}
      const fail = () => { throw new RangeError('no stock'); };
      await raw(await listen(express().use('/orders', express.Router().get('/:id', fail))), '/ORDERS/7');
      const fastify = await Fastify().get('/books/:id', fail);
      await fastify.ready();
      await raw(await listen(fastify.server), '/books/7');`,
      { args: [] },
    );
    assert.deepEqual(
      served.map(({ name, exceptions }) => [name, exceptions[0]['exception.message']]),
      [
        ['GET /orders/:id', 'no stock'],
        ['GET /books/:id', 'no stock'],
      ],
    );
    assert.doesNotMatch(collector.requests.map(({ body }) => body).join(), /callwrap\/http/);
    assert.equal(stderr, '');
  });
}

test('Fastify shows our hooks by name', async (t) => {
  const { stdout } = await serve(
    t,
    `import Fastify from 'fastify';
    const app = Fastify().get('/', () => 'a');
    await app.ready();
    console.log(app.printRoutes({ includeHooks: true }));`,
  );
  assert.match(stdout, /callwrapOnRequest/);
  assert.doesNotMatch(stdout, /anonymous/);
});

for (const express of EXPRESSES) {
  test(`${express}: routes that the application reaches or names in its own way`, async (t) => {
    const run = await serve(
      t,
      `import express from '${express}';
      import { context } from '@opentelemetry/api'; import { getRPCMetadata } from '@opentelemetry/core';
      const app = express();
      const answer = (_, response) => response.end();
      app.get('/new/:id', answer);
      app.use('/old', express.Router().get('/:id', (request, response) => {
        Object.assign(request, { url: '/new/1', baseUrl: '' });
        app.handle(request, response);
      }));
      app.use('/plug', (request, response, next) => express.Router().use(() => next())(request, response, () => {}));
      app.get('/plug/:id', answer);
      app.use('/rpc', (request, response) => { request.route = { path: '/getUser' }; throw new Error('no'); });
      app.use((error, _, response, next) => response.end());
      app.get('/pages/:page', (_, response) => { getRPCMetadata(context.active()).route = '/pages/about'; response.end(); });
      app.get('/batch', (request, response) => app.handle(Object.assign(new http.IncomingMessage(), { ...request, url: '/new/1' }), response));
      ${visit(['/old/1', '/plug/1', '/rpc', '/pages/about', '/batch'])}`,
    );
    assert.deepEqual(routesOf(run), [
      '/new/:id',
      '/plug/:id',
      '/rpc/getUser',
      '/pages/about',
      '/batch',
    ]);
  });
}

for (const [express, any] of [
  ['express4', '*'],
  ['express', '*rest'],
]) {
  test(`${express}: the routes are the same beside Express's own instrumentation`, async (t) => {
    const catchAlls = `app.use('/files/:kind', express.Router().get('/${any}', answer));
      app.use(['/m1', '/m2'], express.Router().get('/${any}', answer)).get(['/a/${any}', '/b/${any}'], answer);`;
    const targets = [...TARGETS.slice(0, -2), '/files/x/y', '/m2/y', '/a/y'];
    // The instrumentation knows Express by the name of its folder.
    const cwd = await project(t, {});
    const app = join(cwd, 'app');
    await cp(join(ROOT, 'node_modules', express), join(app, 'node_modules/express'), {
      recursive: true,
    });
    await writeFile(
      join(app, 'app.mjs'),
      HELPERS + shop('express') + catchAlls + visit(targets) + CLOSE,
    );
    const run = await runFile(t, app, 'app.mjs', { env: { CALLWRAP_INSTRUMENT: 'http,express' } });
    assert.ok(run.spans.some(({ name }) => name.startsWith('request handler')));
    assert.deepEqual(routesOf(run), [
      ...ROUTES.slice(0, -2),
      `/files/:kind/${any}`,
      `/m2/${any}`,
      `/a/${any}`,
    ]);
  });
}
