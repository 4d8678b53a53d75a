/** What a side was asked to produce. */
export interface Sent {
  traces: number;
  spansPerTrace: number;
  /** The ratio of traces that it exports. */
  keeps: number;
}

/** Whether no span was lost. A ratio is kept at random, so five standard deviations are allowed. */
export function allArrived(spans: number, { traces, spansPerTrace, keeps }: Sent): boolean {
  const slack = 5 * Math.sqrt(traces * keeps * (1 - keeps));
  return spans % spansPerTrace === 0 && Math.abs(spans / spansPerTrace - traces * keeps) <= slack;
}
