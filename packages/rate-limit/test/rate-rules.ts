// What the two algorithms promise, stated over a key's whole history and with no regard for speed.

export interface Rate {
  limit: number;
  perMs: number;
  burst?: number | undefined;
}

export interface Admission {
  at: number;
  cost: number;
}

/** Whether a call of this cost may be admitted at this time, after all of `history`. */
export function fits(rate: Rate, history: Admission[], at: number, cost: number): boolean {
  const { limit, perMs, burst } = rate;
  let total = cost;
  for (const earlier of history.toReversed()) {
    const age = at - earlier.at;
    total += earlier.cost;
    // A window holds at most `limit`. No period holds more than a full bucket and its refill.
    if (burst === undefined && age < perMs && total > limit) return false;
    if (burst !== undefined && (total - burst) * perMs > age * limit) return false;
  }
  return true;
}

/** The whole millisecond at which the last of `costs` gets its turn, if all of them stay. */
export function turnOf(rate: Rate, history: Admission[], now: number, costs: number[]): number {
  const future = [...history];
  let at = now;
  for (const cost of costs) {
    while (!fits(rate, future, at, cost)) at++;
    future.push({ at, cost });
  }
  return at;
}
