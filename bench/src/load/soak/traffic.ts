import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  circuitBreaker,
  concurrency,
  currentSignal,
  logged,
  rateLimit,
  retry,
  timed,
  timeout,
  withSignal,
} from 'callwrap';

/** The calls in which each kind of trouble comes up, one outage included. */
export const CYCLE = 50_000;
const CALLERS = 64;
const TENANTS = 100;
const OUTAGE_CALLS = 2000;

/** A run in which one of these never happened has not exercised the whole stack. */
export const EXPECTED = [
  'returned',
  'retries',
  'Error',
  'AbortError',
  'TimeoutError',
  'CircuitOpenError',
  'RateLimitError',
  'ConcurrencyLimitError',
];
/** How calls have ended, by the name of their error, and how many retries there were. */
export const tally = new Map<string, number>();
const note = (what: string): void => void tally.set(what, (tally.get(what) ?? 0) + 1);

interface Job {
  id: number;
  tenant: string;
  fate: 'succeeds' | 'fails once' | 'fails' | 'hangs' | 'is aborted';
  token: string;
}

function jobFor(id: number): Job {
  const inCycle = id % CYCLE;
  const inThousand = id % 1000;
  let fate: Job['fate'] = 'succeeds';
  if (inCycle >= CYCLE / 2 && inCycle < CYCLE / 2 + OUTAGE_CALLS) fate = 'fails';
  else if (id % 50 === 1) fate = 'fails once';
  else if (id % 200 === 2) fate = 'fails';
  else if (id % 100 === 3) fate = 'is aborted';
  else if (inThousand === 4) fate = 'hangs';
  // At the start of a cycle one tenant sends all the calls, and runs into both limits.
  const tenant = inCycle < 500 ? 'greedy' : `tenant ${id % TENANTS}`;
  return { id, tenant, fate, token: 'to be redacted' };
}

function untilCancelled(): Promise<never> {
  const signal = currentSignal() as AbortSignal;
  return new Promise((_, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => reject(signal.reason));
  });
}

async function work(job: Job): Promise<number> {
  const { id, fate } = job;
  await nextTurn();
  if (fate === 'hangs' || fate === 'is aborted') await untilCancelled();
  if (fate === 'fails once') job.fate = 'succeeds';
  if (fate !== 'succeeds') throw new Error(`job ${id} failed`, { cause: new Error('no route') });
  return id;
}

// The times are short, so that callers seldom stand idle and the circuit opens and closes often.
const key = ({ tenant }: Job): string => tenant;
const cost = ({ tenant }: Job): number => (tenant === 'greedy' ? 10 : 1);
const STACK: ((fn: typeof work) => typeof work)[] = [
  timed,
  logged({ args: true, result: true }),
  retry({ backoff: { initialMs: 1 }, onRetry: () => note('retries') }),
  timeout({ ms: 50 }),
  circuitBreaker({ windowMs: 50, openMs: 5 }),
  rateLimit({ limit: 1000, perMs: 1000, key, cost, maxWaitMs: 10 }),
  concurrency({ max: 8, maxQueue: 8, key }),
];
const guarded = STACK.reduceRight((fn, decorate) => decorate(fn), work);

function call(job: Job): Promise<number> {
  if (job.fate !== 'is aborted') return guarded(job);
  const controller = new AbortController();
  setImmediate(() => controller.abort());
  return withSignal(controller.signal, () => guarded(job));
}

/** Never aborts and outlives every call, as a service's shutdown signal does. */
const lifetime = new AbortController();
let nextId = 0;

export async function makeCalls(count: number): Promise<void> {
  const endId = nextId + count;
  const keepCalling = async (): Promise<void> => {
    while (nextId < endId) {
      try {
        await call(jobFor(nextId++));
        note('returned');
      } catch (error) {
        note((error as Error).name);
        // A refusal comes at once, and a loop of them would starve the timers.
        await nextTurn();
      }
    }
  };
  await withSignal(lifetime.signal, () =>
    Promise.all(Array.from({ length: CALLERS }, keepCalling)),
  );
}
