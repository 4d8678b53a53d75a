// The CPU that a span costs on its whole way to a collector's socket, against the stock SDK.
// Usage: node bench/dist/delivered/compare.js [--rounds 15]
import { allArrived } from '../load/all-arrived.js';
import { startCollector } from '../load/checkout/collector.js';
import type { Cpu } from '../load/cpu.js';
import { sizeFlag } from '../load/size-flag.js';
import { startSubject } from '../load/start-subject.js';
import { median, printHead, printRow, verdict, whole } from '../report.js';

const TRACES = 20_000;
const SPANS_PER_TRACE = 5;
const SPANS = TRACES * SPANS_PER_TRACE;
const WARM_UP_ROUNDS = 2;
const KEEP = 0.01;

const rounds = sizeFlag('rounds', 15, 1, 1000);
const collector = await startCollector();

async function start(who: string, kind: string, env: NodeJS.ProcessEnv, keeps = 1) {
  const subject = await startSubject(new URL('subject.js', import.meta.url), [who, kind], {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    ...env,
  });
  return {
    costs: [] as (Cpu | undefined)[],
    /** Returns nothing if a span is lost. */
    async run(): Promise<Cpu | undefined> {
      const before = collector.spans();
      const cost = await subject.ask<Cpu>(TRACES);
      const sent = { traces: TRACES, spansPerTrace: SPANS_PER_TRACE, keeps };
      return allArrived(collector.spans() - before, sent) ? cost : undefined;
    },
    stop: subject.stop,
  };
}

// At this rate the SDK's own queue of 2,048 would drop spans, which would flatter it.
const STOCK = { OTEL_BSP_MAX_QUEUE_SIZE: String(SPANS) };
const sides = {
  traced: await start('ours', 'traced', {}),
  span: await start('stock', 'traced', STOCK),
  timed: await start('ours', 'timed', {}),
  histogram: await start('stock', 'timed', STOCK),
  kept: await start('ours', 'traced', { CALLWRAP_KEEP: String(KEEP) }, KEEP),
};
const all = Object.values(sides);
for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
  for (const side of round % 2 === 0 ? all : all.toReversed()) {
    const cost = await side.run();
    if (round >= 0) side.costs.push(cost);
  }
}
await Promise.all(all.map((side) => side.stop()));
collector.close();

const PEER = "NodeSDK with nestjs-otel's `@Span`";
const ROWS = [
  ['`traced`', sides.traced, PEER, sides.span, 0.7],
  ['`timed`', sides.timed, 'The same, and a histogram', sides.histogram, 0.75],
  [`\`traced\`, \`keep\` at ${KEEP}`, sides.kept, 'The first, sending all', sides.span, undefined],
] as const;

printHead(
  'Ours',
  'µs a span: all threads (main)',
  'Peer',
  'µs a span: all threads (main)',
  'Ratio (range)',
  'At most',
  'Rounds',
);
for (const [title, ours, peerTitle, peer, most] of ROWS) {
  const pairs = ours.costs.flatMap((cost, round) => {
    const theirs = peer.costs[round];
    return cost && theirs ? [[cost, theirs] as const] : [];
  });
  if (pairs.length === 0) throw new Error(`Every round of ${title} lost spans.`);
  const perSpan = (side: 0 | 1): string => {
    const us = (key: keyof Cpu): string =>
      (median(pairs.map((pair) => pair[side][key])) / SPANS).toFixed(2);
    return `${us('allUs')} (${us('mainUs')})`;
  };
  const ratios = pairs.map(([a, b]) => a.allUs / b.allUs);
  const range = `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`;
  const ratio = median(ratios);
  printRow(
    title,
    perSpan(0),
    peerTitle,
    perSpan(1),
    `${ratio.toFixed(2)}× (${range})`,
    verdict(ratio, most, '×'),
    `${pairs.length} of ${rounds}`,
  );
}
console.log(`
Medians of interleaved rounds of ${whole(TRACES)} traces, each a parent and four children, sent over OTLP/HTTP.
The CPU is that of the sending process, up to the end of a flush. A round that loses a span does not count.`);
