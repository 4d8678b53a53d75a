import { Agent, request } from 'node:http';

export const CONNECTIONS = 16;

const ORDER = JSON.stringify({ sku: 'tea', quantity: 1, cardToken: 'tok_visa' });
const HEADERS = { authorization: 'Bearer demo', 'content-length': ORDER.length };
const ANSWER_TIMEOUT_MS = 30_000;

// Not fetch, which would take more of the CPU that the service needs too.
function sendOrder(url: string, agent: Agent): Promise<void> {
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', headers: HEADERS, agent, timeout: ANSWER_TIMEOUT_MS };
    const sent = request(`${url}/orders`, options, (response) => {
      if (response.statusCode !== 201) reject(new Error(`An order got ${response.statusCode}.`));
      response.on('end', resolve).on('error', reject).resume();
    });
    sent.on('timeout', () => sent.destroy(new Error('An order got no answer.')));
    sent.on('error', reject).end(ORDER);
  });
}

/** Keeps every connection busy for `ms`. Rejects if any order fails. */
export async function sendOrders(
  url: string,
  ms: number,
): Promise<{ perSecond: number; latenciesMs: number[] }> {
  const agent = new Agent({ keepAlive: true });
  const latenciesMs: number[] = [];
  const startMs = performance.now();
  const keepSending = async (): Promise<void> => {
    while (performance.now() - startMs < ms) {
      const sentMs = performance.now();
      await sendOrder(url, agent);
      latenciesMs.push(performance.now() - sentMs);
    }
  };
  try {
    await Promise.all(Array.from({ length: CONNECTIONS }, keepSending));
    return { perSecond: (latenciesMs.length * 1000) / (performance.now() - startMs), latenciesMs };
  } finally {
    agent.destroy();
  }
}
