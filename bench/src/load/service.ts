// The checkout example under load, with real OTLP export: plain, decorated, and glued from the
// peers. Usage: node bench/dist/load/service.js [--seconds 60]
import { launch } from '../../../examples/checkout/dist/demo/launch.js';
import { startCollector } from './checkout/collector.js';
import { CONNECTIONS, sendOrders } from './checkout/send-orders.js';
import { type Service, startService } from './checkout/start-service.js';
import { sizeFlag } from './size-flag.js';

const VARIANTS = ['plain', 'decorated', 'glued'] as const;
/** A multiple of the variants, so that each runs first, second and third equally often. */
const ROUNDS = 6;
/** A warm-up lasts as long as this many rounds. */
const WARM_UP_ROUNDS = 2;

interface Turn {
  perSecond: number;
  latenciesMs: number[];
  cpuMs: number;
  spans: number;
  logLines: number;
}

const seconds = sizeFlag('seconds', 60, 3, 600);
const turnMs = (seconds * 1000) / VARIANTS.length / (ROUNDS + WARM_UP_ROUNDS);

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const percentile = (values: number[], percent: number): number =>
  values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1] ?? Number.NaN;

/** The flush at the end charges a turn with all of its export, and keeps that out of the next. */
async function takeTurn(service: Service, ms: number): Promise<Turn> {
  const before = { ...(await service.flush()), spans: collector.spans() };
  const { perSecond, latenciesMs } = await sendOrders(service.url, ms);
  const after = await service.flush();
  return {
    perSecond,
    latenciesMs,
    cpuMs: after.cpuMs - before.cpuMs,
    spans: collector.spans() - before.spans,
    logLines: after.logLines - before.logLines,
  };
}

function row(variant: string, turns: Turn[]): string {
  const rates = turns.map(({ perSecond }) => Math.round(perSecond));
  const latenciesMs = turns.flatMap((turn) => turn.latenciesMs);
  const perRequest = (key: 'cpuMs' | 'spans' | 'logLines'): string =>
    (sum(turns.map((turn) => turn[key])) / latenciesMs.length).toFixed(2);
  const cells = [
    variant,
    `${Math.round(sum(rates) / rates.length)} (${Math.min(...rates)}–${Math.max(...rates)})`,
    percentile(latenciesMs, 50).toFixed(1),
    percentile(latenciesMs, 99).toFixed(1),
    perRequest('cpuMs'),
    perRequest('spans'),
    perRequest('logLines'),
  ];
  return `| ${cells.join(' | ')} |`;
}

// Nothing fails, sleeps or waits at the limit: such waits would hide the cost that is measured.
// No variable of the shell is passed on, since one might change the export.
const collector = await startCollector();
const gateway = await launch('gateway', {
  OTEL_SDK_DISABLED: 'true',
  GATEWAY_FAIL_EVERY: '0',
  GATEWAY_LATENCY_MS: '0',
});
const env = {
  OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
  GATEWAY_URL: gateway.url,
  DATABASE_LATENCY_MS: '0',
  CHARGE_LIMIT: '1000000',
};
const subjects = await Promise.all(
  VARIANTS.map(async (variant) => ({
    variant,
    service: await startService(variant, env),
    turns: [] as Turn[],
  })),
);

try {
  for (const { service } of subjects) await takeTurn(service, turnMs * WARM_UP_ROUNDS);
  for (let round = 0; round < ROUNDS; round++) {
    const first = round % subjects.length;
    for (const { service, turns } of [...subjects.slice(first), ...subjects.slice(0, first)]) {
      turns.push(await takeTurn(service, turnMs));
    }
  }
} finally {
  await Promise.all(subjects.map(({ service }) => service.stop()));
  await gateway.stop();
  collector.close();
}

console.log(`\
| Checkout | Requests/s (range of rounds) | p50, ms | p99, ms | CPU/request, ms | Spans/request | Log lines/request |
|---|--:|--:|--:|--:|--:|--:|
${subjects.map(({ variant, turns }) => row(variant, turns)).join('\n')}

${ROUNDS} interleaved rounds of ${(turnMs / 1000).toFixed(1)} s after a warm-up, on ${CONNECTIONS} connections that each wait for their answer.
CPU is that of the service's process, its export thread included. Spans are counted at the collector.`);
