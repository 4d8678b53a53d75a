/** Under the 30 s after which Kubernetes kills a process that it has asked to stop. */
const MAX_EXTENDED_MS = 20_000;

/** Gives the milliseconds that are left. */
export type Deadline = () => number;

/** With `progressAtMs`, the time counts from the latest progress, up to a limit. */
export function deadlineIn(timeoutMs: number, progressAtMs?: () => number): Deadline {
  const startMs = performance.now();
  if (!progressAtMs) return () => startMs + timeoutMs - performance.now();
  return () =>
    Math.min(Math.max(startMs, progressAtMs()) + timeoutMs, startMs + MAX_EXTENDED_MS) -
    performance.now();
}

/** Tells whether `work` settled in time. Its timer holds the process open meanwhile. */
export function settlesWithin(leftMs: Deadline, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const check = (): void => {
      const ms = leftMs();
      if (ms > 0) timer = setTimeout(check, ms);
      else resolve(false);
    };
    let timer = setTimeout(check, Math.max(0, leftMs()));
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}
