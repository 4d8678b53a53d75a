import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EXPRESSES, serve } from './serving.js';

const ERRORS = `class Broken extends Error {}
  const broken = (request) => new Broken('at ' + (request.originalUrl ?? request.url) + ', password=hunter2');
  const fail = (request) => { throw broken(request); };`;
const visit = (paths: string[]) =>
  `for (const path of ${JSON.stringify(paths)}) await raw(url, path);`;

function assertCauses({ served, stdout, collector }, paths: string[], status = '500') {
  assert.equal(served.length, paths.length);
  for (const [at, { verdict, status: spanStatus, exceptions }] of served.entries()) {
    const message = `at ${paths[at]}, password=[redacted]`;
    assert.deepEqual([verdict, spanStatus.message, exceptions.length], [status, message, 1]);
    const [exception] = exceptions;
    assert.deepEqual(
      [exception['exception.type'], exception['exception.message']],
      ['Broken', message],
    );
    assert.match(exception['exception.stacktrace'], /\n +at broken .*app\.mjs/);
  }
  assert.doesNotMatch(collector.requests.map(({ body }) => body).join(), /hunter2/);
  assert.equal(stdout, '');
}

const HANDLERS = {
  'its final handler': '',
  'an error handler': 'app.use((error, _, response, next) => response.status(500).end());',
  'one that passes it on': 'app.use((error, _, response, next) => setImmediate(next, error));',
};

for (const express of EXPRESSES) {
  for (const [who, handler] of Object.entries(HANDLERS)) {
    test(`${express}: a 5xx has its cause, under ${who}`, async (t) => {
      const paths = [
        '/param/1',
        '/throws',
        '/passes',
        '/middleware',
        '/sub/deep/x',
        '/render',
        '/own',
      ];
      if (express !== 'express4') paths.push('/rejects');
      const run = await serve(
        t,
        `import express from '${express}'; ${ERRORS}
        const app = express();
        app.param('id', fail).get('/param/:id', () => {});
        app.get('/throws', fail).get('/rejects', async (request) => fail(request));
        app.get('/passes', (request, _, next) => setImmediate(next, broken(request)));
        app.use('/middleware', fail);
        app.use('/sub', express().use('/deep', express.Router().get('/x', fail)));
        app.set('view', class { path = 'a'; render(_, done) { setImmediate(done, broken({ url: '/render' })); } });
        app.get('/render', (_, response) => response.render('page'));
        app.get('/own', fail, (error, _, response, next) => response.status(500).end());
        ${handler} const url = await listen(app); ${visit(paths)}`,
      );
      assertCauses(run, paths);
    });
  }
}

for (const handler of [
  '',
  'app.setErrorHandler(async (error, _, reply) => reply.code(500).send());',
]) {
  test(`Fastify: a 5xx has its cause, under ${handler ? 'an error handler' : 'its own handler'}`, async (t) => {
    const hooks = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization'];
    const paths = ['/throws', '/rejects', '/sends', '/plugin', ...hooks.map((hook) => `/${hook}`)];
    const run = await serve(
      t,
      `import Fastify from 'fastify'; ${ERRORS}
      const app = Fastify(); ${handler}
      app.get('/throws', fail).get('/rejects', async (request) => fail(request));
      app.get('/sends', (request, reply) => reply.send(broken(request)));
      app.register(async (child) => child.setErrorHandler((_, __, reply) => reply.code(500).send()).get('/plugin', fail));
      for (const hook of ${JSON.stringify(hooks)}) app.get('/' + hook, { [hook]: async (request) => fail(request) }, async () => ({}));
      await app.ready(); const url = await listen(app.server); ${visit(paths)}`,
    );
    assertCauses(run, paths);
  });
}

for (const [platform, adapter] of [
  ['express', 'ExpressAdapter'],
  ['fastify', 'FastifyAdapter'],
]) {
  for (const imports of ['', 'CallwrapModule.forRoot({ include: [] })']) {
    test(`Nest on ${platform}, with${imports ? '' : 'out'} the module: a 5xx has its cause`, async (t) => {
      const paths = ['/handler', '/interceptor', '/after', '/guard', '/filtered', '/middleware'];
      const run = await serve(
        t,
        `import 'reflect-metadata';
        import { Controller, Get, Module, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
        import { NestFactory } from '@nestjs/core';
        import { ${adapter} } from '@nestjs/platform-${platform}';
        import { CallwrapModule } from '@callwrap/nest';
        import { map } from 'rxjs';
        ${ERRORS}
        const failIn = (host) => fail(host.switchToHttp().getRequest());
        class Shop {}
        function route(name, handle, ...decorators) {
          Shop.prototype[name] = handle;
          const descriptor = Object.getOwnPropertyDescriptor(Shop.prototype, name);
          for (const each of [Get(name), ...decorators]) each(Shop.prototype, name, descriptor);
        }
        route('handler', () => fail({ url: '/handler' }));
        route('interceptor', () => 'a', UseInterceptors({ intercept: failIn }));
        route('after', () => 'a', UseInterceptors({ intercept: (host, next) => next.handle().pipe(map(() => failIn(host))) }));
        route('guard', () => 'a', UseGuards({ canActivate: failIn }));
        route('filtered', () => fail({ url: '/filtered' }), UseFilters({ catch: (_, host) => host.getArgByIndex(1).status(500).send() }));
        route('middleware', () => 'a');
        Controller()(Shop);
        class App { configure(consumer) { consumer.apply(fail).forRoutes('middleware'); } }
        Module({ imports: [${imports}], controllers: [Shop] })(App);
        const app = await NestFactory.create(App, new ${adapter}(), { logger: false });
        await app.listen(0, '127.0.0.1');
        const url = await app.getUrl(); ${visit(paths)} await app.close();`,
      );
      assertCauses(run, paths);
    });
  }
}

test('a stack that a call has recorded is not repeated, and its redaction holds', async (t) => {
  const { spans, served, lines } = await serve(
    t,
    `import express from 'express'; import { logged } from '@callwrap/logging';
    const charge = logged({ redact: ['pin_hint'] })(function charge() { throw new RangeError('pin_hint=blue'); });
    await raw(await listen(express().get('/', () => charge())), '/');`,
  );
  assert.deepEqual(served[0].exceptions, [
    { 'exception.type': 'RangeError', 'exception.message': 'pin_hint=[redacted]' },
  ]);
  assert.match(spans[1].exceptions[0]['exception.stacktrace'], /at .*charge/);
  assert.equal(lines.filter((line) => JSON.parse(line).event === 'error').length, 1);
});

test('only an error that fails its request is recorded, whatever was thrown', async (t) => {
  const { served } = await serve(
    t,
    `import express from 'express';
    const app = express();
    app.get('/refused', (_, __, next) => next(Object.assign(new Error('no'), { status: 401 })));
    app.get('/mended', () => { throw new Error('no'); }, (error, _, response, next) => response.end());
    app.get('/deliberate', (_, __, next) => next('route')).get('/deliberate', (_, response) => response.status(503).end());
    app.get('/text', () => { throw 'just text'; });
    app.get('/replaced', () => { throw new Error('first'); }, (error, _, __, next) => next(new Error('second')));
    app.get('/wrapped', () => { throw new Error('inner'); }, (cause, _, __, next) => next(new Error('outer', { cause })));
    app.use('/recovered', () => { throw new Error('no'); }, (error, _, __, next) => next());
    app.use('/recovered', express.Router().get('/', (_, response) => response.status(503).end()));
    app.use('/paged', () => { throw new Error('shown'); }).use('/', (error, request, _, next) => {
      if (error.message !== 'shown') return next(error);
      request.url = '/oops';
      next();
    });
    app.get('/oops', (_, response) => response.status(500).end());
    app.get('/late', (_, response, next) => response.write('a', () => next(new TypeError('half-way'))));
    const url = await listen(app);
    ${visit(['/refused', '/mended', '/deliberate', '/text', '/replaced', '/wrapped', '/recovered?next=/', '/paged', '/late'])}`,
  );
  assert.deepEqual(
    served.map(({ verdict, exceptions }) => [
      verdict,
      ...exceptions.map((each) => each['exception.message']),
    ]),
    [
      ['fine'],
      ['fine'],
      ['503'],
      ['500', 'just text'],
      ['500', 'first', 'second'],
      ['500', 'outer'],
      ['503'],
      ['500', 'shown'],
      ['TypeError', 'half-way'],
    ],
  );
});

test("under 'all' and keep, the spans of a framework do not fail a request that is answered below 500", async (t) => {
  const source = `import express from 'express';
    const app = express();
    app.get('/:status', function guard(request, _, next) { next(new Error(request.params.status)); });
    app.use((error, _, response, next) => setImmediate(() => response.status(Number(error.message)).end()));
    const url = await listen(app); ${visit(['/401', '/422', '/500'])}`;
  const env = { CALLWRAP_INSTRUMENT: 'all', OTEL_NODE_ENABLED_INSTRUMENTATIONS: 'express' };
  const [all, kept] = await Promise.all([
    serve(t, source, { env }),
    serve(t, source, { env: { ...env, CALLWRAP_KEEP: '0', CALLWRAP_KEEP_SLOW_MS: '60000' } }),
  ]);
  const verdicts = ({ spans }) => spans.map(({ verdict }) => verdict);
  assert.deepEqual(verdicts(all), ['fine', 'fine', 'fine', 'fine', '500', 'failed']);
  assert.deepEqual(verdicts(kept), ['500', 'failed']);
});

test("a call's own redaction holds for its error inside another, though it has no span", async (t) => {
  const { served } = await serve(
    t,
    `import express from 'express'; import { logged } from '@callwrap/logging';
    const charge = logged({ redact: ['pin_hint'], span: false })(async function charge() { throw new Error('pin_hint=blue'); });
    await raw(await listen(express().get('/', () => charge().catch((cause) => { throw new Error('outer', { cause }); }))), '/');`,
  );
  assert.match(
    served[0].exceptions[0]['exception.stacktrace'],
    /Caused by: .*pin_hint=\[redacted\]/,
  );
});

test('an application that only has Nest installed does not load it', async (t) => {
  const { lines } = await serve(
    t,
    `import 'reflect-metadata'; import { createRequire } from 'node:module';
    const loaded = () => Object.keys(createRequire(import.meta.url).cache).length;
    const [url, before] = [await listen((_, response) => response.end()), loaded()];
    await raw(url, '/');
    console.log(loaded() - before);`,
  );
  assert.deepEqual(lines, ['0']);
});

test("a cancelled call's redaction holds too", async (t) => {
  const { served } = await serve(
    t,
    `import express from 'express'; import { logged } from '@callwrap/logging';
    const charge = logged({ redact: ['pin_hint'] })(function charge({ reason }) { throw new Error('pin_hint=blue', { cause: reason }); });
    await raw(await listen(express().get('/', () => charge(AbortSignal.abort()))), '/');`,
  );
  assert.equal(served[0].status.message, 'pin_hint=[redacted]');
});
