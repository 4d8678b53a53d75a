// One side of the comparison, as a process of its own. Each message asks it for a number of traces.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import { readCpu, subtractCpu } from '../load/cpu.js';
import { startStockSdk } from '../load/stock-sdk.js';

type Method = (id: number) => Promise<number>;

interface Side {
  wrap(method: Method, name: string): Method;
  flush(): Promise<unknown>;
}

/** A server gets back to its event loop between requests, which the SDK's export depends on. */
const TRACES_PER_TURN = 10;
const STEPS = ['price', 'reserve', 'charge', 'notify'];

async function ours(kind: string): Promise<Side> {
  const { timed, traced } = await import('callwrap');
  const { startTelemetry } = await import('callwrap/node');
  const { flush } = startTelemetry({ shutdownTimeoutMs: 60_000 });
  const wrap: Side['wrap'] = (method, name) =>
    kind === 'timed' ? timed({ name })(method) : traced({ name })(method);
  return { wrap, flush };
}

async function stock(kind: string): Promise<Side> {
  const { Span } = await import('nestjs-otel');
  const { DURATION_BUCKETS } = await import('callwrap');
  const flush = await startStockSdk();
  const histogram = metrics.getMeter('bench').createHistogram('call.duration', {
    unit: 's',
    advice: { explicitBucketBoundaries: [...DURATION_BUCKETS] },
  });
  return {
    wrap(method, name) {
      const attributes = { 'code.function.name': name };
      const measured: Method = async (id) => {
        const startMs = performance.now();
        try {
          return await method(id);
        } finally {
          histogram.record((performance.now() - startMs) / 1000, attributes);
        }
      };
      // What `@Span(name)` compiles to. Its spans have no attribute, where ours have one.
      const descriptor = { value: kind === 'timed' ? measured : method };
      Span(name)({}, 'method', descriptor);
      return descriptor.value;
    },
    flush,
  };
}

const [who, kind = ''] = process.argv.slice(2);
const { wrap, flush } = await (who === 'ours' ? ours(kind) : stock(kind));
const steps = STEPS.map((name) => wrap(async (id) => id + 1, `Orders.${name}`));
const place = wrap(async (id) => {
  let sum = 0;
  for (const step of steps) sum += await step(id);
  return sum;
}, 'Orders.place');

process.once('disconnect', () => process.exit());
process.on('message', async (traces: number) => {
  const before = readCpu();
  for (let id = 1; id <= traces; id++) {
    await place(id);
    if (id % TRACES_PER_TURN === 0) await nextTurn();
  }
  await flush();
  process.send?.(subtractCpu(readCpu(), before));
});
process.send?.('ready');
