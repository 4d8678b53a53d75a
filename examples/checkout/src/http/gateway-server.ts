import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { currentLogger } from 'callwrap';
import { settings } from '../settings.js';
import { createJsonServer } from './json-server.js';

/** `POST /charges`: a payment provider that is flaky by count, so that every run is alike. */
export function createGatewayServer(): Server {
  const { gatewayFailEvery: failEvery, gatewayLatencyMs: latencyMs } = settings;
  let requests = 0;

  return createJsonServer('/charges', async (body, { headers }) => {
    const fails = failEvery > 0 && ++requests % failEvery === 0;
    if (latencyMs > 0) await sleep(latencyMs);
    if (fails) {
      currentLogger().warn('overloaded');
      return [503, { error: 'overloaded' }];
    }
    const charge = body as { cardToken?: string } | null;
    if (charge?.cardToken === 'tok_declined') return [402, { error: 'declined' }];
    return [201, { chargeId: `ch_${headers['idempotency-key']}` }];
  });
}
