import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { type TestContext, test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { recipe } from '../docs/pages.ts';
import { attributesOf, startCollector } from '../node/collector.ts';
import { Application, TARBALL } from './application.ts';
import { oneTrace } from './checks.ts';

/** Takes Sentry's envelopes on loopback, and gives their spans in the shape of OTLP's. */
async function startSentry(t: TestContext) {
  const items = [];
  const server = createServer(async (request, response) => {
    const raw = await buffer(request);
    const body = request.headers['content-encoding'] ? gunzipSync(raw) : raw;
    items.push(
      ...String(body)
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    );
    response.end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  // Sentry 10 sends a trace as one transaction, and Sentry 11 streams spans.
  const spansOf = ({ type, contexts, transaction, spans, items = [] }) =>
    type === 'transaction' && contexts
      ? [{ ...contexts.trace, name: transaction }, ...spans]
      : items;
  return {
    dsn: `http://key@127.0.0.1:${(server.address() as AddressInfo).port}/1`,
    errors: () => items.filter(({ exception }) => exception).map(({ contexts }) => contexts.trace),
    spans: () =>
      items
        .flatMap(spansOf)
        .filter(({ span_id }) => span_id)
        .map((span) => ({
          name: span.name ?? span.description,
          traceId: span.trace_id,
          spanId: span.span_id,
          parentSpanId: span.parent_span_id,
        })),
  };
}

async function runRecipe(t: TestContext, app: Application, title: string, ...flags: string[]) {
  const [sentry, collector] = [await startSentry(t), await startCollector(t)];
  app.write('instrument.mjs', recipe('docs/platforms.md', `instrument.mjs, for ${title}`));
  const args = ['--import', './instrument.mjs', ...flags, 'sentry-app.mjs'];
  const { stderr } = await app.run(args, { ...collector.env, SENTRY_DSN: sentry.dsn });
  /** The request and its calls are one trace, and Sentry's error points to the span that had it. */
  const assertWhole = (spans: any[]) => {
    const trace = oneTrace(spans).map((line) => line.replace(/^GET( \/pay)?/, 'GET'));
    assert.deepEqual(trace, ['GET', 'GET > work', 'work > charge']);
    const { traceId, spanId } = spans.find(({ name }) => name === 'charge');
    const errors = sentry.errors().map(({ trace_id, span_id }) => [trace_id, span_id]);
    assert.deepEqual(errors, [[traceId, spanId]]);
  };
  return { sentry, collector, stderr, assertWhole };
}

for (const major of [10, 11]) {
  test(`beside Sentry ${major}`, async (t) => {
    const app = await new Application(t).install([`@sentry/node@${major}`], [TARBALL]);

    await t.test('Sentry traces, by the recipe', async (t) => {
      const { sentry, stderr, assertWhole } = await runRecipe(t, app, 'Sentry 10 or 11');
      assert.equal(stderr, '');
      assertWhole(sentry.spans());
    });

    /** It runs under the set-up of the test before it. */
    const keepsTenantsApart = async (t: TestContext) => {
      const { dsn } = await startSentry(t);
      const args = ['--import', './instrument.mjs', 'sentry-tenants.mjs'];
      const lines = (
        await app.run(args, { ...(await startCollector(t)).env, SENTRY_DSN: dsn })
      ).stdout
        .trim()
        .split('\n');
      assert.deepEqual(
        lines.map((line) => JSON.parse(line).tenant),
        ['acme', undefined],
      );
    };
    await t.test('requests do not share the attribute scope of their server', keepsTenantsApart);

    await t.test('callwrap/register after that warns, and leaves the trace whole', async (t) => {
      const run = await runRecipe(t, app, 'Sentry 10 or 11', '--import', 'callwrap/register');
      assert.match(run.stderr, /An OpenTelemetry SDK is already running/);
      run.assertWhole(run.sentry.spans());
    });

    await t.test('callwrap traces, by the recipe', async (t) => {
      if (major === 10)
        await app.exec(['sh', '-c', recipe('docs/platforms.md', 'Install, for Sentry 10')]);
      const { sentry, collector, stderr, assertWhole } = await runRecipe(t, app, `Sentry ${major}`);
      assert.equal(stderr, '');
      const isUpload = (span) =>
        major === 11 && sentry.dsn.includes(`:${attributesOf(span)['server.port']}/`);
      assertWhole(collector.items('traces').filter((span) => !isUpload(span)));
      assert.equal(collector.callCount(), 1);
      if (major === 10) assertWhole(sentry.spans());
    });

    await t.test('nor do they when callwrap traces', keepsTenantsApart);
  });
}
