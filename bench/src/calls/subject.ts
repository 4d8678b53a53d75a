// The process of one subject. It times one round whenever its parent asks.
import { measure } from 'mitata';
import { emitted, type Method, type Mode, type Subject, startSdk } from './environment.js';
import type { Work } from './rows.js';

export interface Round {
  readonly ns: number;
  /** For each call. */
  readonly spans: number;
  readonly lines: number;
}

const [side, name = '', mode, work] = process.argv.slice(2) as [string, string, Mode, Work];

const SOURCES: Record<Work, string> = {
  async: 'async (a, b) => a + b',
  many: 'async (a, b) => a + b',
  sync: '(a, b) => a + b',
  failing: 'async () => { throw new RangeError("declined"); }',
};

startSdk(mode);
const subjects: Record<string, Subject> =
  side === 'ours' ? (await import('./ours.js')).OURS : (await import('./peers.js')).PEERS;
const subject = subjects[name] as Subject;

// Compiled one by one, each for an object of its own shape, since V8 would take 200 closures of
// one function for the same code.
const calls = Array.from({ length: work === 'many' ? 200 : 1 }, (_, i): Method => {
  const method = subject(new Function(`return ${SOURCES[work]} // ${i}`)(), `Service${i}.add`);
  return new Function('service', `return (a, b) => service.add${i}(a, b)`)({ [`add${i}`]: method });
});

let count = 0;
const next = (): unknown => (calls[count++ % calls.length] as Method)(count & 255, 2);
const once = work === 'failing' ? (): unknown => (next() as Promise<never>).catch(() => 3) : next;

if ((await once()) !== 3) throw new Error(`${name} gave a wrong result`);

process.on('disconnect', () => process.exit());
process.on('message', async (ms: number) => {
  const { avg } = await measure(once, {
    min_cpu_time: ms * 1e6,
    min_samples: 6,
    batch_samples: 1024,
  });
  const round: Round = { ns: avg, spans: emitted.spans / count, lines: emitted.lines / count };
  process.send?.(round);
});
process.send?.('ready');
