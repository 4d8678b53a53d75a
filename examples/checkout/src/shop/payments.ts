import {
  circuitBreaker,
  currentSignal,
  isTransient,
  RateLimitError,
  rateLimit,
  retry,
  timed,
  timeout,
} from 'callwrap';
import { settings } from '../settings.js';

/** `isTransient` reads `status`: a 503 is worth another attempt, a declined card is not. */
export class GatewayError extends Error {
  override name = 'GatewayError';
  readonly status: number;

  constructor(status: number) {
    super(`the payment gateway answered ${status}`);
    this.status = status;
  }
}

/** Retrying our own limit's refusal would keep the customer waiting past `maxWaitMs`. */
const gatewayFault = (error: unknown): boolean =>
  isTransient(error) && !(error instanceof RateLimitError);

const { chargeLimit, chargeWindowMs, chargeMaxWaitMs, chargeTimeoutMs } = settings;

export class Payments {
  readonly #gatewayUrl: string;

  constructor(gatewayUrl: string) {
    this.#gatewayUrl = gatewayUrl;
  }

  // The top decorator is outermost: what is below @retry applies to each attempt.
  @timed
  @retry({ attempts: 3, on: gatewayFault, backoff: { jitter: 'decorrelated' } })
  @rateLimit({ limit: chargeLimit, perMs: chargeWindowMs, maxWaitMs: chargeMaxWaitMs })
  @circuitBreaker({ on: gatewayFault })
  @timeout({ ms: chargeTimeoutMs })
  async charge(orderId: string, cents: number, cardToken: string): Promise<string> {
    const response = await fetch(`${this.#gatewayUrl}/charges`, {
      method: 'POST',
      // The key makes a retry safe: an order is one charge, however often it is sent.
      headers: { 'content-type': 'application/json', 'idempotency-key': orderId },
      body: JSON.stringify({ cents, cardToken }),
      signal: currentSignal(), // Aborted by @timeout.
    });
    const body = await response.text();
    if (!response.ok) throw new GatewayError(response.status);
    return JSON.parse(body).chargeId;
  }
}
