// The cost of one call, against peers. An argument picks the rows whose title contains it.
import { type ChildProcess, fork } from 'node:child_process';
import { median, printHead, printRow, verdict, whole } from '../report.js';
import { startRedisServer } from './redis-server.js';
import { ROWS, type Row } from './rows.js';
import type { Round } from './subject.js';

/** Each subject starts several times, since V8 does not optimise alike in every process. */
const LAUNCHES = 3;
/** Many short rounds, so that a slow spell of the machine hits both sides alike. */
const ROUNDS = 15;
const ROUND_MS = 30;
const WARM_UP_MS = 500;

function answerOf(child: ChildProcess): Promise<Round> {
  return new Promise((resolve, reject) => {
    const fail = (): void =>
      reject(new Error(`${child.spawnargs.slice(-4).join(' ')} ended early`));
    child.once('exit', fail).once('message', (round: Round) => {
      child.off('exit', fail);
      resolve(round);
    });
  });
}

function time(child: ChildProcess, ms: number): Promise<Round> {
  child.send(ms);
  return answerOf(child);
}

/** The rounds of our subject, then those of each peer. Only one process works at a time. */
async function run({ ours, peers, mode, work = 'async' }: Row): Promise<Round[][]> {
  const sides = [['ours', ours], ...peers.map((peer) => ['peer', peer])];
  const results = sides.map((): Round[] => []);
  for (let launch = 0; launch < LAUNCHES; launch++) {
    const children = sides.map((side) =>
      fork(new URL('subject.js', import.meta.url), [...side, mode, work]),
    );
    await Promise.all(children.map(answerOf));
    for (const child of children) await time(child, WARM_UP_MS);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [i, child] of children.entries()) results[i]?.push(await time(child, ROUND_MS));
    }
    for (const child of children) child.disconnect();
  }
  return results;
}

const nsOf = (rounds: Round[]): number => median(rounds.map((round) => round.ns));

async function report(row: Row): Promise<void> {
  const [ours = [], ...peers] = await run(row);
  const fastest = peers.reduce((best, peer) => (nsOf(peer) < nsOf(best) ? peer : best));
  const name = row.peers[peers.indexOf(fastest)] ?? '';
  const [mine, theirs] = [ours, fastest].map(
    ([round]) => `${round?.spans} spans, ${round?.lines} lines`,
  );
  if (mine !== theirs) throw new Error(`${row.title} gives ${mine} a call, but ${name} ${theirs}`);
  const ratio = median(ours.map((round, i) => round.ns / (fastest[i]?.ns ?? Number.NaN)));
  printRow(
    row.title,
    name,
    row.mode,
    whole(nsOf(ours)),
    whole(nsOf(fastest)),
    `${ratio.toFixed(2)}×`,
    verdict(ratio, row.most, '×'),
  );
}

const redisPort = await startRedisServer();
process.env.BENCH_REDIS_PORT = String(redisPort);

printHead('Ours', 'Peer', 'SDK', 'Ours, ns', 'Peer, ns', 'Ratio', 'Target');
for (const row of ROWS.filter(({ title }) => title.includes(process.argv[2] ?? ''))) {
  if (redisPort === undefined && row.title.includes('Redis'))
    printRow(row.title, 'skipped: redis-server is not on PATH');
  else await report(row);
}
