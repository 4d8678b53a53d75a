import { type Cpu, subtractCpu } from '../load/cpu.js';
import { median, printHead, printRow, quantile, verdict, whole } from '../report.js';
import { REQUESTS_PER_ROUND, type Round } from './rounds.js';
import { KEEP, type SideName } from './sides.js';

/** The rounds that count, by framework. */
type Results = ReadonlyMap<string, readonly Round[]>;

const CPU_ROWS: { title: string; ours: SideName; peer: SideName; most?: number }[] = [
  { title: '`timed`', ours: 'ours', peer: 'peer', most: 0.65 },
  { title: `\`keep\` at ${KEEP}, the peer sending all`, ours: 'keep', peer: 'peer' },
  { title: '`addAttributes` with three, the peer with none', ours: 'attributes', peer: 'peer' },
  { title: '`timed`, the peer with histograms too', ours: 'ours', peer: 'peer-histograms' },
];
const MOST_MEMORY = 1;

const totalUs = (costs: readonly Cpu[]): number => costs.reduce((sum, { allUs }) => sum + allUs, 0);

function perRequest(costs: readonly Cpu[]): string {
  const us = (key: keyof Cpu): string =>
    (median(costs.map((cost) => cost[key])) / REQUESTS_PER_ROUND).toFixed(1);
  return `${us('allUs')} (${us('mainUs')})`;
}

function withQuartiles(ratios: readonly number[]): string {
  const at = (fraction: number): string => quantile(ratios, fraction).toFixed(2);
  return `${at(0.5)}× (${at(0.25)}–${at(0.75)})`;
}

export function printCpu(results: Results, roundsRun: number): void {
  printHead(
    'Framework',
    'Case',
    'Bare, µs',
    'Ours adds',
    'Peer adds',
    'Ratio (quartiles)',
    'Of totals',
    'At most',
    'Rounds',
  );
  for (const [framework, rounds] of results) {
    for (const { title, ours, peer, most } of CPU_ROWS) {
      const added = (round: Round, side: SideName): Cpu =>
        subtractCpu(round[side].cpu, round.bare.cpu);
      const byOurs = rounds.map((round) => added(round, ours));
      const byPeer = rounds.map((round) => added(round, peer));
      const ratios = rounds.map((round) => added(round, ours).allUs / added(round, peer).allUs);
      printRow(
        framework,
        title,
        perRequest(rounds.map(({ bare }) => bare.cpu)),
        perRequest(byOurs),
        perRequest(byPeer),
        withQuartiles(ratios),
        `${(totalUs(byOurs) / totalUs(byPeer)).toFixed(2)}×`,
        verdict(median(ratios), most, '×'),
        `${rounds.length} of ${roundsRun}`,
      );
    }
  }
}

export function printMemory(results: Results): void {
  printHead(
    'Framework',
    'Bare, MB',
    'Ours',
    'With `keep`',
    'With attributes',
    'Peer',
    'Ours to peer (quartiles)',
    'At most',
    'With attributes to peer',
  );
  for (const [framework, rounds] of results) {
    const mb = (side: SideName): string =>
      whole(median(rounds.map((round) => round[side].rssBytes)) / 2 ** 20);
    const toPeer = (side: SideName): number[] =>
      rounds.map((round) => round[side].rssBytes / round.peer.rssBytes);
    printRow(
      framework,
      mb('bare'),
      mb('ours'),
      mb('keep'),
      mb('attributes'),
      mb('peer'),
      withQuartiles(toPeer('ours')),
      verdict(median(toPeer('ours')), MOST_MEMORY, '×'),
      withQuartiles(toPeer('attributes')),
    );
  }
}
