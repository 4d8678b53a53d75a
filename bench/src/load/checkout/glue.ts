// Puts the peers around the shop's undecorated methods, for the checks, policies, spans, metrics
// and log lines that the decorators give. Where a peer has a cheaper setting, it gets that one.
import { metrics, trace } from '@opentelemetry/api';
import { DURATION_BUCKETS, isTransient } from 'callwrap';
import * as cockatiel from 'cockatiel';
import { LRUCache } from 'lru-cache';
import { Span } from 'nestjs-otel';
import { pino } from 'pino';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { settings } from '../../../../examples/checkout/dist/settings.js';
import { Inventory } from '../../../../examples/checkout/dist/shop/inventory.js';
import { type Order, orderSchema } from '../../../../examples/checkout/dist/shop/order.js';
import { Orders } from '../../../../examples/checkout/dist/shop/orders.js';
import { GatewayError, Payments } from '../../../../examples/checkout/dist/shop/payments.js';
import { hasRole } from '../../../../examples/checkout/dist/shop/user.js';

const meter = metrics.getMeter('glued');
const duration = meter.createHistogram('call.duration', {
  unit: 's',
  advice: { explicitBucketBoundaries: [...DURATION_BUCKETS] },
});
const active = meter.createObservableUpDownCounter('call.active');
const events = meter.createCounter('policy.events');
const logger = pino({ redact: ['args[0].cardToken'] }).child({ call: 'Orders.place' });

/** Makes `body` the method, under a histogram and `@Span`, and tells `onEnd` of each call. */
function observe<T extends object, Args extends unknown[]>(
  owner: { name: string; prototype: T },
  key: keyof T & string,
  body: (this: T, ...args: Args) => Promise<unknown>,
  onEnd?: (args: Args, durationMs: number, error: unknown) => void,
): void {
  const attributes = { 'code.function.name': `${owner.name}.${key}` };
  let inFlight = 0;
  active.addCallback((result) => result.observe(inFlight, attributes));

  async function value(this: T, ...args: Args): Promise<unknown> {
    const startMs = performance.now();
    let error: Error | undefined;
    inFlight++;
    try {
      return await body.apply(this, args);
    } catch (thrown) {
      error = thrown as Error;
      throw thrown;
    } finally {
      inFlight--;
      const durationMs = performance.now() - startMs;
      const labels = error ? { ...attributes, 'error.type': error.name } : attributes;
      duration.record(durationMs / 1000, labels);
      onEnd?.(args, durationMs, error);
    }
  }
  // What `@Span({ attributes })` compiles to under experimentalDecorators, the only mode it has.
  const descriptor = { value };
  Span<Args>({ attributes })(owner.prototype, key, descriptor);
  Object.defineProperty(owner.prototype, key, descriptor);
}

function count(name: string, policy: string, event: string): void {
  events.add(1, { 'code.function.name': name, policy, event });
  trace.getActiveSpan()?.addEvent(event, { policy });
}

const { place } = Orders.prototype;
observe(
  Orders,
  'place',
  function (order: Order) {
    if (!hasRole('customer')) throw new Error('forbidden');
    orderSchema.parse(order);
    return place.call(this, order);
  },
  (args, durationMs, err) => {
    const ids = trace.getActiveSpan()?.spanContext();
    const line = {
      event: err ? 'error' : 'return',
      duration_ms: Math.round(durationMs * 1000) / 1000,
      trace_id: ids?.traceId,
      span_id: ids?.spanId,
      trace_flags: `0${ids?.traceFlags}`,
      args,
      err,
    };
    if (err) logger.error(line, 'Orders.place failed');
    else logger.info(line, 'Orders.place returned');
  },
);

const { price, reserve, release } = Inventory.prototype;
const prices = new LRUCache<string, Promise<number>>({ max: 1000, ttl: 60_000 });
observe(Inventory, 'reserve', reserve);
observe(Inventory, 'release', release);
observe(Inventory, 'price', function (sku: Order['sku']) {
  const hit = prices.get(sku);
  count('Inventory.price', 'cache', hit ? 'cache_hit' : 'cache_miss');
  if (hit) return hit;
  const loading = price.call(this, sku);
  prices.set(sku, loading);
  return loading;
});

const onFault = cockatiel.handleWhen(isTransient);
const retry = cockatiel.retry(onFault, {
  maxAttempts: 2, // It counts retries, so this is three attempts.
  backoff: new cockatiel.ExponentialBackoff({ initialDelay: 100 }),
});
retry.onRetry(() => count('Payments.charge', 'retry', 'retry'));
const limiter = new RateLimiterMemory({
  points: settings.chargeLimit,
  duration: settings.chargeWindowMs / 1000,
});
const circuit = cockatiel.circuitBreaker(onFault, {
  halfOpenAfter: 10_000,
  breaker: new cockatiel.SamplingBreaker({ threshold: 0.5, duration: 30_000 }),
});
const timeout = cockatiel.timeout(settings.chargeTimeoutMs, {
  strategy: cockatiel.TimeoutStrategy.Aggressive,
  abortOnReturn: false,
});

/** The example's own request, but for the signal, which cockatiel passes as an argument. */
async function post(orderId: string, body: object, signal: AbortSignal): Promise<string> {
  const headers = { 'content-type': 'application/json', 'idempotency-key': orderId };
  const init = { method: 'POST', headers, body: JSON.stringify(body), signal };
  const response = await fetch(`${settings.gatewayUrl}/charges`, init);
  const text = await response.text();
  if (!response.ok) throw new GatewayError(response.status);
  return JSON.parse(text).chargeId;
}

observe(Payments, 'charge', (orderId: string, cents: number, cardToken: string) =>
  retry.execute(async () => {
    await limiter.consume('gateway');
    return circuit.execute(() =>
      timeout.execute(({ signal }) => post(orderId, { cents, cardToken }, signal)),
    );
  }),
);
