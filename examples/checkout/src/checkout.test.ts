import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { attributesOf, startCollector } from '../../../test/node/collector.js';
import { startCheckout } from '../../../test/support/checkout.js';
import { sendOrder } from './demo/client.js';

const start = (env = {}) =>
  startCheckout({
    OTEL_SDK_DISABLED: 'true',
    CHARGE_LIMIT: '1000',
    GATEWAY_FAIL_EVERY: '0',
    GATEWAY_LATENCY_MS: '0',
    DATABASE_LATENCY_MS: '0',
    ...env,
  });

describe('the checkout service', () => {
  it('charges for an order, and answers each bad one with its cause', async () => {
    await using example = await start();
    const { url } = example;
    const { status, body } = await sendOrder(url, { quantity: 2 });
    assert.equal(status, 201);
    assert.deepEqual(body, { orderId: body.orderId, chargeId: `ch_${body.orderId}`, cents: 900 });

    const invalid = await sendOrder(url, { quantity: 0 });
    assert.deepEqual([invalid.status, invalid.body.issues[0].path], [400, ['quantity']]);
    assert.equal((await sendOrder(url, {}, 'unknown')).status, 403);
    assert.equal((await sendOrder(url, { sku: 'kettle' })).status, 409);
    assert.equal((await sendOrder(url, { note: 'x'.repeat(20_000) })).status, 413);
    assert.equal((await fetch(`${url}/orders`, { method: 'POST', body: '{' })).status, 400);
    assert.equal((await fetch(url)).status, 404);
  });

  it("puts the customer on each span and line of an order, but not on the gateway's", async (t) => {
    const collector = await startCollector(t);
    await using example = await start({
      ...collector.env,
      OTEL_SDK_DISABLED: 'false',
      GATEWAY_FAIL_EVERY: '2',
    });
    await sendOrder(example.url);
    const retried = await sendOrder(example.url);
    const stranger = await sendOrder(example.url, {}, 'unknown');
    await example.stop();

    const spansOf = ({ traceId }) =>
      collector.items('traces').filter((span) => span.traceId === traceId);
    const namesWith = (order, customer) =>
      spansOf(order)
        .filter((span) => attributesOf(span)['customer.id'] === customer)
        .map(({ name }) => name)
        .sort();
    assert.deepEqual(namesWith(retried, 'c-42'), [
      ...['Inventory.price', 'Inventory.reserve', 'Orders.place', 'POST', 'POST', 'POST /orders'],
      ...['Payments.charge', 'Payments.charge attempt', 'Payments.charge attempt'],
    ]);
    assert.deepEqual(namesWith(retried, undefined), ['POST /charges', 'POST /charges']);
    assert.deepEqual(namesWith(stranger, undefined), ['Orders.place', 'POST /orders']);

    const customersIn = (lines, { traceId }) =>
      lines.filter((line) => line.trace_id === traceId).map((line) => line['customer.id']);
    const { checkout, gateway } = example.logs;
    assert.deepEqual(customersIn(checkout, retried), ['c-42', 'c-42']);
    assert.deepEqual(customersIn(gateway, retried), [undefined]);
    assert.deepEqual([...new Set(customersIn(checkout, stranger))], [undefined]);
    // Parsing drops a repeated key, so such a line would come out shorter.
    assert.deepEqual(
      checkout.map((line) => JSON.stringify(line)),
      example.rawLogs.checkout,
    );
  });

  it('does not retry a declined card, and puts the goods back', async () => {
    await using example = await start();
    const fifthOfStock = { sku: 'mug', quantity: 100, cardToken: 'tok_declined' };
    for (let i = 0; i < 6; i++) {
      assert.equal((await sendOrder(example.url, fifthOfStock)).status, 402);
    }
    await example.stop();
    const events = new Set(example.logs.checkout.map(({ event }) => event));
    assert.deepEqual([events.has('error'), events.has('retry')], [true, false]);
  });

  it('stops calling a gateway that is down', async () => {
    await using example = await start({ GATEWAY_FAIL_EVERY: '1' });
    for (let i = 0; i < 6; i++) assert.equal((await sendOrder(example.url)).status, 503);
    await example.stop();
    assert.equal(example.logs.gateway.filter(({ msg }) => msg === 'overloaded').length, 10);
  });

  it('gives up on a gateway that is too slow', async () => {
    await using example = await start({ GATEWAY_LATENCY_MS: '1000', CHARGE_TIMEOUT_MS: '20' });
    assert.equal((await sendOrder(example.url)).status, 503);
    await example.stop();
    assert.equal(example.logs.checkout.filter(({ event }) => event === 'timeout').length, 3);
  });

  it('refuses an order that would wait too long for the rate limit', async () => {
    await using example = await start({ CHARGE_LIMIT: '1', CHARGE_WINDOW_MS: '600000' });
    const answers = await Promise.all([sendOrder(example.url), sendOrder(example.url)]);
    assert.deepEqual(answers.map(({ status }) => status).sort(), [201, 429]);
  });
});
