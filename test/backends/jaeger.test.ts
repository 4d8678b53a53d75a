import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { sendOrder } from '../../examples/checkout/src/demo/client.js';
import { readTrace, waitFor } from '../../scripts/jaeger/src/query.js';
import { runApp } from '../node/app.js';
import { LONG_WINDOW, startCheckout } from '../support/checkout.js';
import { skipWithoutJaeger, startTestJaeger } from '../support/jaeger.js';

const toObject = (pairs) => Object.fromEntries(pairs.map(({ key, value }) => [key, value]));

/** How many waits there are depends on how fast the machine is. */
const isWait = (name) => name.endsWith(' wait');

async function readSpans(queryUrl, traceId, count) {
  const { spans, processes }: any = await waitFor(`${count} spans of ${traceId}`, async () => {
    const trace = await readTrace(queryUrl, traceId);
    const calls = trace?.spans.filter(({ operationName }: any) => !isWait(operationName));
    return calls && calls.length >= count && trace;
  });
  return spans.map((span) => ({
    id: span.spanID,
    start: span.startTime,
    end: span.startTime + span.duration,
    parentId: span.references.find(({ refType }) => refType === 'CHILD_OF')?.spanID,
    label: `${processes[span.processID].serviceName}: ${span.operationName}`,
    tags: toObject(span.tags),
    events: span.logs.map(({ fields }) => toObject(fields)),
  }));
}

/** Children are in the order of their starts, as Jaeger shows them. */
function outline(spans, parentId = undefined, indent = '') {
  return spans
    .filter((span) => span.parentId === parentId && !isWait(span.label))
    .sort((a, b) => a.start - b.start)
    .map(({ id, label, tags }) => {
      const attempt = tags['callwrap.attempt'] ? ` ${tags['callwrap.attempt']}` : '';
      const error = tags.error ? ` [${tags['error.type']}]` : '';
      return `${indent}${label}${attempt}${error}\n${outline(spans, id, `${indent}  `)}`;
    })
    .join('');
}

// Attempt 1 gets its span only once it has failed, so its request is a child of the call.
const RETRIED = `\
checkout: POST /orders
  checkout: Orders.place
    checkout: Inventory.price
    checkout: Inventory.reserve
    checkout: Payments.charge
      checkout: Payments.charge attempt 1 [GatewayError]
      checkout: POST [503]
        gateway: POST /charges [503]
      checkout: Payments.charge attempt 2
        checkout: POST
          gateway: POST /charges
`;

const DECLINED = `\
checkout: POST /orders
  checkout: Orders.place [GatewayError]
    checkout: Inventory.price
    checkout: Inventory.reserve
    checkout: Payments.charge [GatewayError]
      checkout: POST [402]
        gateway: POST /charges
    checkout: Inventory.release
`;

describe('the checkout example in a real Jaeger', { skip: skipWithoutJaeger }, () => {
  let jaeger;
  before(async () => {
    jaeger = await startTestJaeger();
  });
  after(() => jaeger?.stop());

  for (const protocol of ['http/protobuf', 'http/json', 'grpc']) {
    describe(`over ${protocol}`, () => {
      let logs;
      let retriedId;
      let retried;
      let declined;
      const named = (spans, name) => spans.find(({ label }) => label === `checkout: ${name}`);

      before(async () => {
        await using example = await startCheckout({
          OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
          OTEL_EXPORTER_OTLP_ENDPOINT:
            protocol === 'grpc' ? jaeger.otlpGrpcUrl : jaeger.otlpHttpUrl,
          OTEL_METRICS_EXPORTER: 'none',
          OTEL_BSP_SCHEDULE_DELAY: '100',
          GATEWAY_LATENCY_MS: '0',
          ...LONG_WINDOW,
        });
        logs = example.logs;
        await sendOrder(example.url);
        await sendOrder(example.url);
        retriedId = (await sendOrder(example.url)).traceId;
        const { traceId } = await sendOrder(example.url, { cardToken: 'tok_declined' });
        retried = await readSpans(jaeger.queryUrl, retriedId, 11);
        declined = await readSpans(jaeger.queryUrl, traceId, 8);
      });

      it('joins both services in one trace, with a span for each attempt', () => {
        assert.equal(outline(retried), RETRIED);
      });

      it('shows the calls one after another, each inside its caller', () => {
        const place = named(retried, 'Orders.place');
        const steps = ['Inventory.price', 'Inventory.reserve', 'Payments.charge'];
        const request = named(retried, 'POST /orders');
        const times = [
          request.start,
          place.start,
          ...steps.flatMap((name) => [named(retried, name).start, named(retried, name).end]),
          place.end,
          request.end,
        ];
        assert.deepEqual(
          times,
          times.toSorted((a, b) => a - b),
        );
        assert.equal(named(retried, 'Payments.charge wait').tags['callwrap.policy'], 'rateLimit');
      });

      it('shows the cache hit, the wait and the retry as events', () => {
        assert.equal(named(retried, 'Inventory.price').events[0].event, 'cache_hit');
        const { events, tags } = named(retried, 'Payments.charge');
        assert.equal(tags['code.function.name'], 'Payments.charge');
        const retries = events.filter(({ event }) => event === 'retry');
        assert.deepEqual(
          retries.map((retry) => [retry.attempt, retry['error.type']]),
          [[1, 'GatewayError']],
        );
        const wait = events.find(({ event }) => event === 'queued');
        assert.equal(wait['callwrap.policy'], 'rateLimit');
        assert.ok(wait.wait_ms > 0);
      });

      it('tags each failed call, and records the exception at the innermost', () => {
        assert.equal(outline(declined), DECLINED);
        const exceptions = declined.flatMap(({ label, events }) =>
          events
            .filter(({ event }) => event === 'exception')
            .map((event) => [label, event['exception.message']]),
        );
        assert.deepEqual(exceptions, [
          ['checkout: Payments.charge', 'the payment gateway answered 402'],
        ]);
      });

      it("writes the ids of Jaeger's spans in the logs of both services", () => {
        const linesOf = (service) =>
          logs[service]
            .filter((line) => line.trace_id === retriedId && line.event !== 'queued')
            .map((line) => [
              line.event ?? line.msg,
              retried.find(({ id }) => id === line.span_id)?.label,
            ]);
        assert.deepEqual(linesOf('checkout'), [
          ['retry', 'checkout: Payments.charge'],
          ['return', 'checkout: Orders.place'],
        ]);
        assert.deepEqual(linesOf('gateway'), [['overloaded', 'gateway: POST /charges']]);
      });

      it('keeps the card token out of spans and logs', () => {
        assert.doesNotMatch(JSON.stringify([retried, declined, logs]), /tok_/);
        assert.match(JSON.stringify(logs), /"cardToken"/);
      });
    });
  }
});

it("a search by attribute in a real Jaeger finds a tenant's trace, and not another's", {
  skip: skipWithoutJaeger,
}, async (t) => {
  const jaeger = await startTestJaeger();
  t.after(jaeger.stop);
  const { stdout } = await runApp(
    `import { addAttributes } from '@callwrap/core';
    startTelemetry(patient);
    const signIn = traced(function signIn(id) { addAttributes({ 'tenant.id': id }); });
    for (const id of ['acme', 'globex']) traced(function order() { signIn(id); work(); })();`,
    {
      env: {
        OTEL_SERVICE_NAME: 'shop',
        OTEL_EXPORTER_OTLP_ENDPOINT: jaeger.otlpHttpUrl,
        OTEL_METRICS_EXPORTER: 'none',
      },
    },
  );
  const [acme, globex] = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).trace_id);
  for (const traceId of [acme, globex]) await readSpans(jaeger.queryUrl, traceId, 3);

  const search = async (operation, tenant) => {
    const tags = JSON.stringify({ 'tenant.id': tenant });
    const query = new URLSearchParams({ service: 'shop', operation, tags });
    const { data }: any = await (await fetch(`${jaeger.queryUrl}/api/traces?${query}`)).json();
    return data.map(({ traceID }) => traceID);
  };
  for (const operation of ['order', 'work']) {
    assert.deepEqual(await search(operation, 'acme'), [acme]);
    assert.deepEqual(await search(operation, 'globex'), [globex]);
  }
});
