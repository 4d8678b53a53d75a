function wholeNumber(name: string, fallback: number): number {
  const text = process.env[name];
  if (!text) return fallback;
  if (!/^\d+$/.test(text)) throw new RangeError(`${name} must be a whole number, got "${text}"`);
  return Number(text);
}

const gatewayPort = wholeNumber('GATEWAY_PORT', 8081);

/** Read from the environment once, since decorators take their options at import. */
export const settings = {
  checkoutPort: wholeNumber('CHECKOUT_PORT', 8080),
  gatewayPort,
  gatewayUrl: process.env.GATEWAY_URL || `http://127.0.0.1:${gatewayPort}`,
  /** The requests that the payment gateway allows us in any window, retries included. */
  chargeLimit: wholeNumber('CHARGE_LIMIT', 2),
  chargeWindowMs: wholeNumber('CHARGE_WINDOW_MS', 1000),
  chargeMaxWaitMs: wholeNumber('CHARGE_MAX_WAIT_MS', 2000),
  chargeTimeoutMs: wholeNumber('CHARGE_TIMEOUT_MS', 5000),
  /** The gateway answers every nth request with a 503. 0 is never, 1 is an outage. */
  gatewayFailEvery: wholeNumber('GATEWAY_FAIL_EVERY', 3),
  gatewayLatencyMs: wholeNumber('GATEWAY_LATENCY_MS', 80),
  databaseLatencyMs: wholeNumber('DATABASE_LATENCY_MS', 20),
};
