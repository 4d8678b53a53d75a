// One side's server. Started by hand, it prints its URL and serves until Ctrl-C.
// Usage: node bench/dist/route/subject.js <fastify | express> <bare | ours | keep | attributes | peer | peer-histograms>
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { type Cpu, readCpu } from '../load/cpu.js';
import { FRAMEWORKS } from './frameworks.js';
import { createHandler } from './orders.js';
import { SIDES, type SideName } from './sides.js';

export interface Usage {
  cpu: Cpu;
  rssBytes: number;
}

const [framework = '', side = ''] = process.argv.slice(2);
const createServer = FRAMEWORKS.get(framework);
if (!createServer || !Object.hasOwn(SIDES, side)) {
  const choices = [[...FRAMEWORKS.keys()], Object.keys(SIDES)];
  console.error(`Usage: subject.js ${choices.map((names) => `<${names.join(' | ')}>`).join(' ')}`);
  process.exit(2);
}

const telemetry = await SIDES[side as SideName].start();
const server = await createServer(createHandler(telemetry));
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = server.address() as AddressInfo;

// Node writes a profile at an exit, but not when a signal kills the process.
process.once('SIGINT', () => process.exit()).once('disconnect', () => process.exit());
process.on('message', async (command: 'flush' | 'read') => {
  if (command === 'flush') await telemetry.flush();
  process.send?.({ cpu: readCpu(), rssBytes: process.memoryUsage.rss() } satisfies Usage);
});
if (process.send) process.send(port);
else console.log(`http://127.0.0.1:${port}/orders/1`);
