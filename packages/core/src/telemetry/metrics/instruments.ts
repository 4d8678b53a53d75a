import { createNoopMeter, type Meter, type MeterProvider } from '@opentelemetry/api';
import { registered, SCOPE, VERSION } from '../registry.js';
import { warnOnce } from '../warnings.js';

/**
 * Returns a getter for instruments. `create` runs once for each meter provider, and the getter
 * returns `undefined` while no SDK is registered.
 */
export function instruments<T>(create: (meter: Meter) => T, scope = SCOPE): () => T | undefined {
  const created = new WeakMap<MeterProvider, T | undefined>();
  let source: MeterProvider | undefined;
  let current: T | undefined;
  const adopt = (provider: MeterProvider): T | undefined => {
    if (!created.has(provider)) {
      created.set(provider, undefined);
      try {
        const meter = provider.getMeter(scope, scope.split('/')[0] === SCOPE ? VERSION : undefined);
        if (meter !== createNoopMeter()) created.set(provider, create(meter));
      } catch (error) {
        warnOnce(provider, 'The meter provider', error);
      }
    }
    source = provider;
    current = created.get(provider);
    return current;
  };
  return () => {
    const provider = registered().metrics;
    if (!provider) return undefined;
    return provider === source ? current : adopt(provider);
  };
}

/** Histogram boundaries in seconds, from 100 µs to a minute. */
export const DURATION_BUCKETS: readonly number[] = Object.freeze([
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
  30, 60,
]);
