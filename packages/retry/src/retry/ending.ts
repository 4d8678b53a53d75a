import type { Call, Verdict } from '@callwrap/core';

/** How one run of what lies below a policy ended. */
export interface Ending {
  readonly threw: boolean;
  readonly value: unknown;
  readonly verdict: Verdict;
}

export function endingOf(call: Call, threw: boolean, value: unknown): Ending {
  return { threw, value, verdict: threw ? call.judgeError(value) : call.judgeValue(value) };
}

/** Returns or throws as that run did. */
export function replay({ threw, value }: Ending): unknown {
  if (threw) throw value;
  return value;
}
