import { type RetryOptions, retry } from 'callwrap';

export class UnavailableError extends Error {}

export type Remedy = Pick<RetryOptions, 'skipExhausted' | 'budget'>;

/** Three layers of a service. Each makes three attempts, and knows nothing of the others. */
export function threeLayers(url: string, remedy: Remedy): () => Promise<string> {
  // Backoff spreads a storm out and makes it no smaller, so a short one only saves time here.
  const threeAttempts = retry({ attempts: 3, backoff: { initialMs: 1 }, ...remedy });

  const fetchStock = threeAttempts(async function fetchStock(): Promise<string> {
    const response = await fetch(url);
    const body = await response.text();
    if (!response.ok) throw new UnavailableError(`the server answered ${response.status}`);
    return body;
  });
  const reserveItem = threeAttempts(async function reserveItem(): Promise<string> {
    return `reserved ${await fetchStock()}`;
  });
  return threeAttempts(async function placeOrder(): Promise<string> {
    return `placed and ${await reserveItem()}`;
  });
}
