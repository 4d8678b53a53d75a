// Millions of calls through every policy, with failures, aborts and the collector down, and the
// heap that they leave. Usage: node bench/dist/load/soak.js [--calls 5000000]

import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { configure } from 'callwrap';
import { startTelemetry } from 'callwrap/node';
import { pino } from 'pino';
import { sizeFlag } from './size-flag.js';
import { holdClosedPort } from './soak/closed-port.js';
import { CYCLE, EXPECTED, makeCalls, tally } from './soak/traffic.js';

const MAX_GROWTH_MB = 5;
const STAGES = 5;
const DEADLINE_MS = 30 * 60_000;

const calls = sizeFlag('calls', 5_000_000, 2 * CYCLE, 50_000_000);

setFlagsFromString('--expose-gc');
const gc: () => void = runInNewContext('gc');

/** Prints a row, and gives the heap's size. */
async function measure(made: number, label = ''): Promise<number> {
  // What a finalizer or a WeakRef lets go of is freed only by a later collection.
  for (let i = 0; i < 3; i++) {
    await sleep(50);
    gc();
  }
  const { heapUsed, rss } = process.memoryUsage();
  const cells = [
    made.toLocaleString('en') + label,
    (heapUsed / 1e6).toFixed(2),
    (rss / 1e6).toFixed(0),
    (performance.now() / 1000).toFixed(0),
  ];
  console.log(`| ${cells.join(' | ')} |`);
  return heapUsed / 1e6;
}

setTimeout(() => {
  throw new Error(`The calls did not end within ${DEADLINE_MS / 60_000} minutes.`);
}, DEADLINE_MS).unref();

// The shell's settings might send the telemetry elsewhere, or turn it off.
for (const name in process.env) if (/^(OTEL|CALLWRAP)_/.test(name)) delete process.env[name];
const closed = await holdClosedPort();
process.env.OTEL_EXPORTER_OTLP_ENDPOINT = `http://127.0.0.1:${closed.port}`;
const telemetry = startTelemetry({ serviceName: 'soak' });
configure({ logger: pino({}, { write() {} }) });

console.log('| Calls | Heap after GC, MB | Resident, MB | Seconds |\n|--:|--:|--:|--:|');
const coldMb = await measure(0);
// One cycle compiles the code and fills the bounded queue of spans, neither of which is a leak.
await makeCalls(CYCLE);
const warmMb = await measure(CYCLE, ' (warm-up)');
let endMb = warmMb;
for (let stage = 1, made = 0; stage <= STAGES; stage++) {
  const upTo = Math.round((calls * stage) / STAGES);
  await makeCalls(upTo - made);
  made = upTo;
  endMb = await measure(made, ' more');
}
await telemetry.shutdown();
closed.release();

const isMet = endMb - warmMb < MAX_GROWTH_MB;
console.log(`
The heap grew by ${(endMb - warmMb).toFixed(2)} MB after the warm-up, so the target of under ${MAX_GROWTH_MB} MB is ${isMet ? 'met' : 'MISSED'}.
From before the first call it grew by ${(endMb - coldMb).toFixed(2)} MB. Resident memory includes the export thread.
Counted: ${[...tally].map(([what, count]) => `${what} ${count.toLocaleString('en')}`).join(', ')}.`);

const missing = EXPECTED.filter((what) => !tally.has(what));
if (missing.length > 0) throw new Error(`The run is void, as it had no ${missing.join(', ')}.`);
if (!isMet) process.exitCode = 1;
