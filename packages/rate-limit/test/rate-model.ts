// Plays random traffic against `rateLimit` and holds each outcome to rate-rules.ts. The limiter in
// this process and the one on Redis both run through it.
import assert from 'node:assert/strict';
import { withSignal } from '@callwrap/core';
import { RateLimitError, type RateLimitStore, rateLimit } from '@callwrap/rate-limit';
import { fakeClock } from '@callwrap/testing';
import * as fc from 'fast-check';
import { type Admission, fits, turnOf } from './rate-rules.js';

const arrival = fc.record({
  key: fc.constantFrom('a', 'a', 'a', 'b'),
  // Quarters are exact as doubles, so the rules need no tolerance.
  cost: fc.constantFrom(1, 1, 1, 0, 0.25, 0.5, 2, 3.75),
  fails: fc.boolean(),
});

const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ arrive: arrival }) },
  { weight: 3, arbitrary: fc.record({ passMs: fc.integer({ min: 1, max: 8 }) }) },
  { weight: 1, arbitrary: fc.record({ abort: fc.nat(3) }) },
);

export function scenarios(algorithm: 'window' | 'bucket') {
  return fc.record({
    limit: fc.integer({ min: 1, max: 6 }),
    perMs: fc.integer({ min: 1, max: 20 }),
    burst: algorithm === 'bucket' ? fc.integer({ min: 1, max: 5 }) : fc.constant(undefined),
    maxWaitMs: fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 40 }), fc.constant(40)),
    maxQueue: fc.constantFrom(100, 100, 2, 0),
    steps: fc.array(step, { minLength: 5, maxLength: 40, size: 'max' }),
  });
}

type Scenario = ReturnType<typeof scenarios> extends fc.Arbitrary<infer T> ? T : never;

interface Ticket {
  key: string;
  cost: number;
  fails: boolean;
  arrivedAt: number;
  controller: AbortController;
  runs: number;
  outcome?: { value: unknown } | { error: unknown };
}

/** How often each path was taken, so that a test can tell that its traffic reached them all. */
export type Tally = Record<'atOnce' | 'waited' | 'limit' | 'queue_full' | 'cancelled', number>;

export function emptyTally(): Tally {
  return { atOnce: 0, waited: 0, limit: 0, queue_full: 0, cancelled: 0 };
}

export interface Sharing {
  store: RateLimitStore;
  id: string;
  /** Resolves once the store has no question open. */
  idle(): Promise<void>;
}

export async function play(scenario: Scenario, tally: Tally, sharing?: Sharing): Promise<void> {
  using clock = fakeClock();
  const { steps, ...options } = scenario;
  const { maxWaitMs, maxQueue } = options;
  const histories: Record<string, Admission[]> = { a: [], b: [] };
  const all: Ticket[] = [];
  let open: Ticket[] = [];

  const limited = rateLimit({
    ...options,
    ...(sharing && { store: sharing.store, id: sharing.id, onStoreError: 'reject' }),
    key: (ticket: Ticket) => ticket.key,
    cost: (ticket: Ticket) => ticket.cost,
  })(async (ticket: Ticket) => {
    ticket.runs++;
    if (ticket.fails) throw ticket;
    return ticket;
  });

  function judgeRefusal(ticket: Ticket, error: unknown, ahead: Ticket[]): void {
    assert.ok(error instanceof RateLimitError, error as Error);
    tally[error.reason]++;
    const now = clock.now();
    const costs = [...ahead, ticket].map(({ cost }) => cost);
    const turn = turnOf(options, histories[ticket.key], now, costs);
    assert.ok(turn > now, 'refused while there was room');
    if (error.reason === 'queue_full') assert.equal(ahead.length, maxQueue);
    else assert.ok(turn > ticket.arrivedAt + maxWaitMs, 'refused though its turn came in time');
    assert.ok(error.retryAfterMs <= turn - now, 'retryAfterMs is longer than the wait');
    if (ahead.length === 0 && ticket.arrivedAt === now)
      assert.equal(error.retryAfterMs, turn - now);
  }

  function judge(ticket: Ticket, ahead: Ticket[]): void {
    const { key, cost, outcome, controller, arrivedAt } = ticket;
    const now = clock.now();
    const history = histories[key];
    if (!outcome) {
      assert.equal(controller.signal.aborted, false, 'still waits after its abort');
      assert.ok(ahead.length < maxQueue, 'the queue is too long');
      assert.ok(now < arrivedAt + maxWaitMs, 'waits for longer than maxWaitMs');
      assert.ok(
        ahead.length > 0 || !fits(options, history, now, cost),
        'waits while there is room',
      );
    } else if (ticket.runs > 0) {
      assert.deepEqual(Object.keys(outcome), [ticket.fails ? 'error' : 'value']);
      assert.equal(Object.values(outcome)[0], ticket);
      assert.equal(controller.signal.aborted, false, 'ran after its abort');
      assert.ok(cost === 0 || ahead.length === 0, 'overtook an earlier call');
      assert.ok(fits(options, history, now, cost), 'the limit is exceeded');
      history.push({ at: now, cost });
      tally[now > arrivedAt ? 'waited' : 'atOnce']++;
    } else if (controller.signal.aborted) {
      assert.deepEqual(outcome, { error: controller.signal.reason });
      tally.cancelled++;
    } else {
      judgeRefusal(ticket, (outcome as { error: unknown }).error, ahead);
    }
  }

  async function pass(ms: number): Promise<void> {
    await clock.advance(ms);
    await sharing?.idle();
    const waiting: Ticket[] = [];
    for (const ticket of open) {
      judge(
        ticket,
        waiting.filter(({ key }) => key === ticket.key),
      );
      if (!ticket.outcome) waiting.push(ticket);
    }
    open = waiting;
  }

  for (const action of steps) {
    if ('arrive' in action) {
      const cost = Math.min(action.arrive.cost, options.burst ?? options.limit);
      const controller = new AbortController();
      const ticket: Ticket = {
        ...action.arrive,
        cost,
        controller,
        arrivedAt: clock.now(),
        runs: 0,
      };
      all.push(ticket);
      open.push(ticket);
      withSignal(controller.signal, () => limited(ticket)).then(
        (value) => Object.assign(ticket, { outcome: { value } }),
        (error) => Object.assign(ticket, { outcome: { error } }),
      );
    } else if ('abort' in action) {
      open[action.abort % open.length]?.controller.abort('cancelled');
    } else {
      for (let ms = 0; ms < action.passMs; ms++) await pass(1);
    }
    await pass(0);
  }
  while (open.length > 0) await pass(1);

  assert.equal(clock.pending, 0, 'a timer is left');
  const ran = all.reduce((sum, { runs }) => sum + runs, 0);
  assert.equal(ran, histories.a.length + histories.b.length, 'ran twice, or after it had settled');
}

export function assertAllPathsTaken(tally: Tally): void {
  for (const [path, count] of Object.entries(tally)) assert.ok(count >= 10, `${path}: ${count}`);
}
