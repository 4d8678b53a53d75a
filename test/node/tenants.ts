// A shop that serves a hundred tenants at once, and the check that each keeps its own attributes.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import type { TestContext } from 'node:test';
import { listen } from '../../examples/checkout/src/http/serve.js';
import { serve } from './serving.js';

export const TENANTS = 100;

/** Order n is tenant n's. The orders past the last tenant have none. */
const tenantOf = (order: number) => (order < TENANTS ? `tenant-${order}` : undefined);

/** `place(order)` is the handler's work. No order gets past the shared load until all have begun. */
const SHOP = `
  import { cached } from '@callwrap/cache';
  import { addAttributes, currentLogger, withAttributes } from '@callwrap/core';
  import { logged } from '@callwrap/logging';
  import { concurrency } from '@callwrap/rate-limit';
  import { retry } from '@callwrap/retry';
  import { timed } from '@callwrap/timing';
  const tenantOf = (order) => (order < ${TENANTS} ? { 'tenant.id': 'tenant-' + order } : {});
  const agent = new http.Agent({ keepAlive: true, maxSockets: 3 });
  const [begun, everyone] = [new Set(), new EventTarget()];
  const load = traced(async function load() { await once(everyone, 'begun'); });
  const prices = cached({ ttlMs: 600000 })(async function prices() { await load(); return 1; });
  const pack = traced(async function pack() { await sleep(1); });
  const reserve = concurrency({ max: 2 })(async function reserve() { await pack(); });
  const declined = new Set();
  const charge = retry({ backoff: () => 1 })(async function charge(order) {
    await get(process.env.BANK_URL, { agent });
    if (order % 5 === 0 && !declined.has(order) && declined.add(order)) throw new Error('busy');
    await (await fetch(process.env.BANK_URL)).text();
  });
  const place = timed(logged(async function place(order) {
    if (begun.add(order).size === ${TENANTS}) setImmediate(() => everyone.dispatchEvent(new Event('begun')));
    await prices();
    await reserve();
    await charge(order);
    currentLogger().info({ order }, 'placed');
    currentLogger().child(tenantOf(order)).info('bound');
    currentLogger().info(tenantOf(order), 'repeated');
    return 'placed';
  }));
`;

/**
 * Pipelines the orders on four connections to `server`. A POST's body is held back until the server has
 * its head. When all are answered, each connection carries an order that has no tenant.
 */
export const SEND_ORDERS = `
  server.on('request', (request) => server.emit('head of ' + request.url));
  await Promise.all([0, 1, 2, 3].map(async (first) => {
    const socket = open('http://127.0.0.1:' + server.address().port).setNoDelay();
    let [sent, answers] = [0, ''];
    socket.on('data', (chunk) => { answers += chunk; });
    async function send(order) {
      const [method, body] = order % 3 ? ['POST', JSON.stringify({ order })] : ['GET', ''];
      const type = body && 'Content-Type: application/json\\r\\nContent-Length: ' + body.length + '\\r\\n';
      socket.write(method + ' /orders/' + order + ' HTTP/1.1\\r\\nHost: shop\\r\\n' + type + '\\r\\n');
      await once(server, 'head of /orders/' + order);
      socket.write(body);
      sent++;
    }
    const answered = async () => { while (answers.split('HTTP/1.1 ').length <= sent) await once(socket, 'data'); };
    for (let order = first; order < ${TENANTS}; order += 4) await send(order);
    await answered();
    await send(${TENANTS} + first);
    await answered();
    socket.end();
  }));
`;

/** Runs `source` beside the shop. Its outgoing requests go to a server in this process. */
export async function runShop(t: TestContext, source: string, options: any = {}) {
  const outgoing: string[] = [];
  const bank = createServer((request, response) => {
    outgoing.push(request.rawHeaders.join());
    response.end();
  });
  t.after(() => bank.close().closeAllConnections());
  const env = { BANK_URL: await listen(bank, 0), ...options.env };
  const app = await serve(t, `${SHOP}${source};agent.destroy();`, { ...options, env });
  assert.equal(app.stderr, '');
  return { ...app, outgoing, logs: app.lines.map((line) => JSON.parse(line)) };
}

type Shop = Awaited<ReturnType<typeof runShop>>;

/** The traces are told apart by the handler's line. `isOutside` matches the spans that have no tenant. */
export function assertOwnTenants(shop: Shop, orders: number, isOutside = (_span) => false): void {
  const { spans, logs, lines, outgoing, collector } = shop;
  const placed = logs.filter(({ msg }) => msg === 'placed');
  const orderOf = new Map(placed.map((line) => [line.trace_id, line.order]));
  assert.deepEqual([placed.length, orderOf.size], [orders, orders]);

  const wrong = (what, traceId, tenant, outside = false) => {
    const order = orderOf.get(traceId);
    const isRight = order !== undefined && tenant === (outside ? undefined : tenantOf(order));
    return isRight ? [] : [`${what} of order ${order} has ${tenant}`];
  };
  // A summary of suppressed lines stands for many tenants, so it has none.
  const isSummary = ({ msg }) => msg.endsWith('lines were not written');
  const faults = [
    ...spans.flatMap((it) => wrong(it.name, it.traceId, it.attributes['tenant.id'], isOutside(it))),
    ...logs
      .filter((line) => !isSummary(line))
      .flatMap((line) => wrong(`"${line.msg}"`, line.trace_id, line['tenant.id'])),
    ...logs.filter((line) => isSummary(line) && 'tenant.id' in line),
  ];
  assert.deepEqual(faults.slice(0, 5), []);
  // Parsing drops a repeated key, so such a line would come out shorter.
  assert.deepEqual(
    logs.map((line) => JSON.stringify(line)),
    lines,
  );

  const count = (name) => spans.filter((span) => span.name === name).length;
  const retried = Math.ceil(orders / 5);
  assert.deepEqual(['place', 'pack', 'load'].map(count), [orders, orders, 1]);
  assert.deepEqual([count('charge attempt'), outgoing.length], [2 * retried, 2 * orders + retried]);
  assert.ok(logs.some(({ event }) => event === 'queued'));

  const metrics = JSON.stringify(collector.items('metrics'));
  assert.match(metrics, /callwrap\.call\.duration/);
  assert.match(outgoing.join(), /traceparent/);
  assert.doesNotMatch(metrics + outgoing.join(), /tenant/);
}
