import { processWide } from './settings.js';

/** The source of time and random numbers for every decorator. */
export interface Clock {
  /** Milliseconds that only ever grow, from any starting point. */
  now(): number;
  /** Milliseconds since 1970. Only for reading dates, such as that of a Retry-After header. */
  wallTime(): number;
  /** Runs `callback` after `ms`, and returns a function that cancels it. */
  schedule(callback: () => void, ms: number, options?: { unref?: boolean }): () => void;
  /** A number from 0 up to, but not including, 1. */
  random(): number;
}

/** Node runs a longer timer after 1 ms. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** It reads the globals at each use, so that a test runner's fake timers move it. */
export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  random: () => Math.random(),
  schedule(callback, ms, options) {
    const due = performance.now() + ms;
    let timer: NodeJS.Timeout;
    let left = 0;
    const arm = (delay: number, then: () => void): void => {
      left = delay - LONGEST_TIMER_MS;
      timer = setTimeout(then, Math.ceil(Math.min(delay, LONGEST_TIMER_MS)));
      if (options?.unref) timer.unref();
    };
    // Node counts timers in whole milliseconds, so one can fire a fraction early. It is topped up
    // once and not in a loop, which would hang under a test runner's mocked timers.
    const fire = (): void => {
      const early = due - performance.now();
      if (left > 0) arm(left, fire);
      else if (early > 0 && early < 1) arm(1, callback);
      else callback();
    };
    arm(ms, fire);
    // Node keeps the list of an unreferenced timer's duration for the next one. Making that list
    // anew was about a quarter of the cost of a call under `timeout`.
    return () => {
      timer.unref?.();
      clearTimeout(timer);
    };
  },
};

const configured = processWide<{ clock?: Clock }>('clock', () => ({}));

/** The configured clock. Ask for it at each use, since `configure` can replace it. */
export function currentClock(): Clock {
  return configured.clock ?? systemClock;
}

export function setClock(clock: Clock): Clock {
  const replaced = currentClock();
  configured.clock = clock;
  return replaced;
}
