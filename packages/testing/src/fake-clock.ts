import { AsyncResource } from 'node:async_hooks';
import { setImmediate } from 'node:timers';
import { type Clock, type Configuration, check, checkOptions, configure } from '@callwrap/core';

export interface FakeClockOptions {
  /** What `wallTime()` returns at the start. Default: midnight UTC on 1 January 2030. */
  wallTime?: number;
  /** Seeds `random()`, and so all jitter. Default: 1. */
  seed?: number;
}

export interface FakeClock extends Clock, Disposable {
  /** Advances time, runs each timer that becomes due, and lets promises settle in between. */
  advance(ms: number): Promise<void>;
  /** Jumps from timer to timer until `work` settles, and then resolves or rejects as `work` did. */
  run<T>(work: PromiseLike<T>): Promise<T>;
  /** Resolves after `ms` on this clock. Use it to simulate slow work in a test. */
  sleep(ms: number): Promise<void>;
  /** Sets the date, as an operator or NTP would. `now()` and timers are not affected. */
  setWallTime(ms: number): void;
  /** The number of timers that would keep a process alive. */
  readonly pending: number;
  /** Puts back the clock that was there before. */
  restore(): void;
}

interface Timer {
  readonly due: number;
  readonly callback: () => void;
  readonly unref: boolean;
}

/** The limit for one `advance` or `run`, which would otherwise loop forever on an endless retry. */
const MAX_TIMERS_RUN = 100_000;

const FINITE = check.number('a finite number', Number.isFinite);
const FINITE_DURATION = check.number('a finite number, 0 or more', (n) => n >= 0 && n < Infinity);
const WORK = check.that('a promise', (value) => typeof value !== 'function');

// Saved at import, in case a test runner mocks the timers later.
const realSetImmediate = setImmediate;
const settlePromises = (): Promise<void> => new Promise((resolve) => realSetImmediate(resolve));

/** Installs a clock that moves only when told to. It affects callwrap, but not global timers. */
export function fakeClock(options: FakeClockOptions = {}): FakeClock {
  checkOptions('fakeClock', options, { wallTime: FINITE, seed: check.integer(0) });
  let now = 0;
  let wallOffset = options.wallTime ?? Date.UTC(2030, 0, 1);
  let seed = options.seed ?? 1;
  /** Wakes each `run` that has no timer to jump to. */
  const onScheduled: (() => void)[] = [];
  /** Sorted by due time. Timers with the same due time stay in the order they were scheduled in. */
  const timers: Timer[] = [];

  async function runNextTimer(count: number): Promise<void> {
    if (count >= MAX_TIMERS_RUN) {
      throw new RangeError(`fakeClock: ran ${MAX_TIMERS_RUN} timers and there are still more`);
    }
    const timer = timers.shift() as Timer;
    now = Math.max(now, timer.due);
    timer.callback();
    await settlePromises();
  }

  const clock: FakeClock = {
    now: () => now,
    wallTime: () => wallOffset + now,
    random(): number {
      // Hashes a Weyl sequence, so that neighbouring seeds produce unrelated values.
      seed = (seed + 0x9e3779b9) | 0;
      const mixed = Math.imul(seed ^ (seed >>> 16), 0x85ebca6b);
      const hashed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
      return ((hashed ^ (hashed >>> 16)) >>> 0) / 2 ** 32;
    },
    schedule(callback, ms, { unref = false } = {}): () => void {
      const timer = { due: now + ms, callback: AsyncResource.bind(callback), unref };
      timers.splice(timers.findLastIndex((other) => other.due <= timer.due) + 1, 0, timer);
      for (const wake of onScheduled.splice(0)) wake();
      return () => {
        const index = timers.indexOf(timer);
        if (index >= 0) timers.splice(index, 1);
      };
    },
    async advance(ms): Promise<void> {
      FINITE_DURATION(ms, 'fakeClock: advance(ms)');
      const target = now + ms;
      await settlePromises();
      for (let count = 0; timers[0] && timers[0].due <= target; count++) await runNextTimer(count);
      now = Math.max(now, target);
    },
    async run<T>(work: PromiseLike<T>): Promise<T> {
      WORK(work, 'fakeClock: run(work)');
      const promise = Promise.resolve(work);
      let settled = false;
      const done = Promise.allSettled([promise]).then(() => {
        settled = true;
      });
      await settlePromises();
      for (let count = 0; !settled; count++) {
        if (clock.pending > 0) {
          await runNextTimer(count);
          continue;
        }
        // The work is waiting for something real, such as a socket.
        const scheduled = new Promise<void>((resolve) => onScheduled.push(resolve));
        await Promise.race([done, scheduled]);
        await settlePromises();
      }
      return promise;
    },
    sleep(ms): Promise<void> {
      check.duration(ms, 'fakeClock: sleep(ms)');
      return new Promise((resolve) => clock.schedule(resolve, ms));
    },
    setWallTime(ms): void {
      FINITE(ms, 'fakeClock: setWallTime(ms)');
      wallOffset = ms - now;
    },
    get pending(): number {
      return timers.reduce((count, timer) => count + Number(!timer.unref), 0);
    },
    restore(): void {
      if (previous) configure(previous);
      previous = undefined;
    },
    [Symbol.dispose]: () => clock.restore(),
  };
  let previous: Configuration | undefined = configure({ clock });
  return clock;
}
