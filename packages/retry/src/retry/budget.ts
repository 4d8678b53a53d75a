import { AsyncLocalStorage } from 'node:async_hooks';
import { check, checkOptions, currentClock, type Next } from '@callwrap/core';
import { orInfinity } from '@callwrap/core/internal';

export interface RetryBudgetOptions {
  /** Retries allowed for each call. Default: 0.1. */
  ratio?: number;
  /** Retries allowed however few calls there are. Default: 1. */
  minPerSecond?: number;
}

/** A cap on the retries of all the decorators that share it. */
export interface RetryBudget {
  /** The retries that could be made right now. */
  readonly available: number;
}

const WINDOW_SECONDS = 10;

type Second = ReturnType<typeof emptySecond>;
const emptySecond = (at: number) => ({ at, calls: 0, retries: 0 });

/** The enclosing attempt. The first call inside it is the same request, and adds nothing to the budget. */
const enclosing = new AsyncLocalStorage<{ readonly budget: Budget; claimed: boolean }>();

export class Budget implements RetryBudget {
  readonly #seconds = Array.from({ length: WINDOW_SECONDS }, () => emptySecond(-Infinity));

  constructor(
    readonly ratio: number,
    readonly reserve: number,
  ) {}

  get available(): number {
    if (this.ratio === Infinity) return Infinity;
    const now = Math.floor(currentClock().now() / 1000);
    let calls = 0;
    let retries = 0;
    for (const second of this.#seconds) {
      if (second.at > now || now - second.at >= WINDOW_SECONDS) continue;
      calls += second.calls;
      retries += second.retries;
    }
    // The epsilon keeps a product such as 0.29 × 100 from falling short of 29.
    return Math.max(0, Math.floor(this.reserve + calls * this.ratio + 1e-9) - retries);
  }

  /** Counts a call unless it `isCounted`, and returns a `next` under which nested layers do not count it again. */
  enter(next: Next, isCounted: boolean): Next {
    const outer = enclosing.getStore();
    if (outer?.budget === this && !outer.claimed) outer.claimed = true;
    else if (!isCounted) this.#thisSecond().calls++;
    return () => enclosing.run({ budget: this, claimed: false }, next);
  }

  spend(): boolean {
    if (this.available < 1) return false;
    this.#thisSecond().retries++;
    return true;
  }

  #thisSecond(): Second {
    const at = Math.floor(currentClock().now() / 1000);
    const second = this.#seconds.at(at % WINDOW_SECONDS) as Second;
    return second.at === at ? second : Object.assign(second, emptySecond(at));
  }
}

/** Allows `ratio` retries for each call of the last ten seconds, plus `minPerSecond`. */
export function retryBudget(options: RetryBudgetOptions = {}): RetryBudget {
  const amount = check.number('a finite number, 0 or more', (n) => n >= 0 && n < Infinity);
  checkOptions('retryBudget', options, {
    ratio: orInfinity(amount),
    minPerSecond: orInfinity(amount),
  });
  return new Budget(options.ratio ?? 0.1, (options.minPerSecond ?? 1) * WINDOW_SECONDS);
}
