import { setTimeout as sleep } from 'node:timers/promises';

/** The part of Jaeger's JSON for a trace that the command reads. */
export interface Trace {
  spans: { operationName: string }[];
  processes: Record<string, { serviceName: string }>;
}

async function get(url: string): Promise<string> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(5000) });
    const text = await response.text();
    return response.ok ? text : '';
  } catch {
    return '';
  }
}

export async function isListening(queryUrl: string): Promise<boolean> {
  return (await get(`${queryUrl}/api/services`)).startsWith('{"data":');
}

/** A build from the Go module serves a placeholder where releases have the web UI. */
export async function hasUi(queryUrl: string): Promise<boolean> {
  return !(await get(queryUrl)).includes('placeholder for the Jaeger UI');
}

export async function readTrace(queryUrl: string, traceId: string): Promise<Trace | undefined> {
  const json = await get(`${queryUrl}/api/traces/${traceId}`);
  return json ? JSON.parse(json).data[0] : undefined;
}

/** Asks until the answer is truthy. */
export async function waitFor<T>(
  what: string,
  ask: () => Promise<T | false | undefined>,
  timeoutMs = 60_000,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  while (performance.now() < deadline) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(100);
  }
  throw new Error(`Waited ${timeoutMs / 1000} s for ${what}.`);
}
