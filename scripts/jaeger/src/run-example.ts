import { sendOrder } from '../../../examples/checkout/dist/demo/client.js';
import { launch } from '../../../examples/checkout/dist/demo/launch.js';

/** Runs the example as two processes. Gives the trace id of the order that waits and is retried. */
export async function runExample(otlpUrl: string): Promise<string> {
  // The shell's own settings might send the traces elsewhere, or sample them away.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('OTEL_'));
  const env = {
    ...Object.fromEntries(inherited),
    OTEL_EXPORTER_OTLP_ENDPOINT: otlpUrl,
    OTEL_METRICS_EXPORTER: 'none', // Jaeger takes traces only.
  };
  const gateway = await launch('gateway', env);
  const checkout = await launch('checkout', { ...env, GATEWAY_URL: gateway.url });
  try {
    await sendOrder(checkout.url);
    await sendOrder(checkout.url);
    const { traceId } = await sendOrder(checkout.url);
    await sendOrder(checkout.url, { cardToken: 'tok_declined' });
    if (!traceId) throw new Error('The checkout service did not trace the order.');
    return traceId;
  } finally {
    await Promise.all([checkout.stop(), gateway.stop()]);
  }
}
