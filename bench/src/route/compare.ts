// The CPU and memory that telemetry adds to a JSON route, against the stock SDK.
// Ours is measured as it comes, with `keep`, and with `addAttributes` on each request.
// Usage: node [Node's flags] bench/dist/route/compare.js [--rounds 20] [--framework fastify]
// The servers inherit Node's flags, such as --cpu-prof.
import { parseArgs } from 'node:util';
import { parseSize } from '../load/size-flag.js';
import { whole } from '../report.js';
import { CONNECTIONS } from './client.js';
import { FRAMEWORKS } from './frameworks.js';
import {
  REQUESTS_PER_ROUND,
  REQUESTS_PER_TURN,
  type Round,
  runRounds,
  WARM_UP_ROUNDS,
} from './rounds.js';
import { printCpu, printMemory } from './tables.js';

const { values: flags } = parseArgs({
  options: { rounds: { type: 'string', default: '20' }, framework: { type: 'string' } },
});
const count = parseSize('rounds', flags.rounds, 1, 1000);
const known = [...FRAMEWORKS.keys()];
if (flags.framework !== undefined && !known.includes(flags.framework)) {
  throw new RangeError(`--framework must be ${known.join(' or ')}, got "${flags.framework}"`);
}

const results = new Map<string, Round[]>();
for (const framework of flags.framework ? [flags.framework] : known) {
  const rounds = await runRounds(framework, count);
  const complete = rounds.filter((round) => Object.values(round).every((side) => !side.lostSpans));
  if (complete.length === 0) throw new Error(`Every round on ${framework} lost spans.`);
  results.set(framework, complete);
}

printCpu(results, count);
console.log();
printMemory(results);
console.log(`
Medians of rounds of ${whole(REQUESTS_PER_ROUND)} requests a side, after ${WARM_UP_ROUNDS} such rounds of warm-up. The sides take shuffled turns of
${REQUESTS_PER_TURN} requests on ${CONNECTIONS} connections, and flush once, at the end of a round. A round that loses a span does not count.
CPU is in µs a request, for all threads (and the main one). What a side adds is its CPU minus the bare side's in that round.
The ratio of totals includes the occasional costs that a median leaves out, such as a full garbage collection.
Memory is the resident set size after each round's flush, with no forced garbage collection.`);
