import { type Clock, currentClock } from '@callwrap/core';

export interface Queued<W> {
  readonly deadline: number;
  ahead?: W;
  behind?: W;
  isQueued?: boolean;
}

/** Calls `check` with the time, after `ms`. It returns nothing for a timer that need not be cancelled. */
type SetTimer = (check: (now: number) => void, ms: number) => (() => void) | undefined;

const onClock: SetTimer = (check, ms) =>
  currentClock().schedule(() => check(currentClock().now()), ms);

/**
 * First in, first out, as a linked list, so that a waiter leaves from anywhere in constant time.
 * Deadlines come in the order of arrival, so one timer serves them all. Only a waiter that is due
 * before one ahead of it, as after `maxWaitMs` was lowered, gets a timer of its own.
 */
export class WaitQueue<W extends Queued<W>> {
  first: W | undefined;
  size = 0;
  #last: W | undefined;
  #lastDeadline = -Infinity;
  /** Its clock is kept too, since a test may replace the current one. */
  #timer: { clock: Clock; cancel: ReturnType<SetTimer> } | undefined;
  #ownTimers: Map<W, () => void> | undefined;

  /** `expire` must remove the waiter. With `setTimer` null, the owner watches the first one's deadline. */
  constructor(
    readonly expire: (waiter: W) => void,
    readonly setTimer: SetTimer | null = onClock,
  ) {}

  add(waiter: W): void {
    waiter.isQueued = true;
    waiter.ahead = this.#last;
    if (this.#last) this.#last.behind = waiter;
    else this.first = waiter;
    this.#last = waiter;
    this.size++;

    const clock = currentClock();
    if (waiter.deadline < this.#lastDeadline) {
      const cancel = clock.schedule(() => this.expire(waiter), waiter.deadline - clock.now());
      this.#ownTimers = (this.#ownTimers ?? new Map()).set(waiter, cancel);
    } else if (this.#timer?.clock !== clock) this.#watchFirst();
    this.#lastDeadline = Math.max(this.#lastDeadline, waiter.deadline);
  }

  remove(waiter: W): void {
    const { ahead, behind } = waiter;
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.#last = ahead;
    waiter.ahead = waiter.behind = undefined;
    waiter.isQueued = false;
    this.#ownTimers?.get(waiter)?.();
    this.#ownTimers?.delete(waiter);

    if (--this.size > 0) return;
    this.#lastDeadline = -Infinity;
    if (!this.#timer?.cancel) return;
    this.#timer.cancel();
    this.#timer = undefined;
  }

  #watchFirst(): void {
    const deadline = this.first?.deadline ?? Infinity;
    if (!this.setTimer || deadline === Infinity) return;
    const clock = currentClock();
    const check = (now: number): void => {
      this.#timer = undefined;
      while (this.first && this.first.deadline <= now) this.expire(this.first);
      if (!this.#timer) this.#watchFirst();
    };
    this.#timer = { clock, cancel: this.setTimer(check, Math.max(0, deadline - clock.now())) };
  }
}
