/** This is less than the 30 s that Kubernetes waits between SIGTERM and killing the process. */
const MAX_EXTENDED_MS = 20_000;

/** Returns the milliseconds that are left. */
export type Deadline = () => number;

/** With `progressAtMs`, the timeout restarts at each progress, for `MAX_EXTENDED_MS` in all. */
export function deadlineIn(timeoutMs: number, progressAtMs?: () => number): Deadline {
  const startMs = performance.now();
  if (!progressAtMs) return () => startMs + timeoutMs - performance.now();
  return () =>
    Math.min(Math.max(startMs, progressAtMs()) + timeoutMs, startMs + MAX_EXTENDED_MS) -
    performance.now();
}

/** Resolves to whether `work` settled in time. Until then, its timer keeps the process alive. */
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
