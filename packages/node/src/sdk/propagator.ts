import type { TextMapPropagator } from '@opentelemetry/api';
import { readWord, splitList } from '../settings/environment.js';
import sdkPackages from './packages.cjs';

function create(name: string): TextMapPropagator | undefined {
  if (name === 'tracecontext') return new (sdkPackages.load('core').W3CTraceContextPropagator)();
  if (name === 'baggage') return new (sdkPackages.load('core').W3CBaggagePropagator)();
  if (name === 'b3' || name === 'b3multi') {
    const { B3Propagator, B3InjectEncoding } = sdkPackages.load('propagator-b3');
    const { SINGLE_HEADER, MULTI_HEADER } = B3InjectEncoding;
    return new B3Propagator({ injectEncoding: name === 'b3' ? SINGLE_HEADER : MULTI_HEADER });
  }
  if (name !== 'jaeger') return undefined;
  try {
    // Only SDK 2 has the Jaeger propagator.
    return new (sdkPackages.load('propagator-jaeger').JaegerPropagator)();
  } catch {
    return undefined;
  }
}

export function propagatorFromEnvironment(): TextMapPropagator | null {
  const names = splitList(readWord('OTEL_PROPAGATORS') ?? 'tracecontext,baggage');
  if (names.includes('none')) return null;
  const propagators = names.flatMap((name) => create(name) ?? []);
  return new (sdkPackages.load('core').CompositePropagator)({ propagators });
}
