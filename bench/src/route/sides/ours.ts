import { addAttributes, timed } from 'callwrap';
import { startTelemetry } from 'callwrap/node';
import type { Telemetry } from '../orders.js';

export function startOurs(keep?: number): Telemetry {
  // The default of 2 s could cut a flush short on a busy machine, which would void the round.
  const { flush } = startTelemetry({
    shutdownTimeoutMs: 60_000,
    keep: keep === undefined ? undefined : { ratio: keep },
  });
  return { observed: timed, flush };
}

function identify(orderId: number): void {
  addAttributes({
    'tenant.id': `tenant-${orderId % 1000}`,
    'user.id': `user-${orderId}`,
    'tenant.plan': 'business',
  });
}

export function startWithAttributes(): Telemetry {
  return { ...startOurs(), identify };
}
