export interface Answer {
  status: number;
  body: unknown;
  traceId: string | null;
}

/** Orders one tea as a signed-in customer, but for what `changes` and `token` say. */
export async function sendOrder(url: string, changes = {}, token = 'demo'): Promise<Answer> {
  const response = await fetch(`${url}/orders`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ sku: 'tea', quantity: 1, cardToken: 'tok_visa', ...changes }),
  });
  const { status, headers } = response;
  return { status, body: await response.json(), traceId: headers.get('x-trace-id') };
}
