// One of several processes on a shared limit. Arguments: its library, and how far off its clocks are.
import { once } from 'node:events';
import { configure, currentClock, rateLimit } from 'callwrap';
import { redisStore } from 'callwrap/redis';
import { connect, type Library, PATIENT, tally, times } from './clients.js';

const library = process.argv[2] as Library;
const skewMs = Number(process.argv[3]);

const clock = currentClock();
const realNow = Date.now;
Date.now = () => realNow() + skewMs;
configure({ logger: false, clock: { ...clock, now: () => clock.now() + skewMs } });

/** Tells the test something, and gives its answer. */
async function exchange(message: unknown): Promise<any> {
  process.send?.(message);
  return (await once(process, 'message'))[0];
}

process.on('disconnect', () => process.exit());
for (let result: unknown = 'started'; ; ) {
  const { ports, options, calls } = await exchange(result);
  const { client, close } = await connect(library, ports);
  const call = rateLimit({ ...options, store: redisStore(client, PATIENT) })(async () => {});
  await exchange('connected');
  // Ten lanes of one call after another, so that the processes interleave.
  const lanes: Promise<unknown>[] = [];
  times(calls, () => lanes.push(Promise.allSettled([lanes.at(-10)]).then(call)));
  result = await tally(lanes);
  close();
}
