// Loads the parts of the SDK that sdk-node depends on. Their packages differ between releases, and
// with a peer dependency on any of them npm refuses to install callwrap beside SDK 2.x.
import { createRequire } from 'node:module';
import type { ContextManager, TracerProvider } from '@opentelemetry/api';
import type { NodeSDKConfiguration } from '@opentelemetry/sdk-node';

type SpanProcessor = Required<NodeSDKConfiguration>['spanProcessors'][number];

/** The SDK's own `ReadableSpan`. */
export type CapturedSpan = Parameters<SpanProcessor['onEnd']>[0];

export function loadSdkPart<T>(name: string): T {
  const sdkNode = createRequire(import.meta.url).resolve('@opentelemetry/sdk-node');
  return createRequire(sdkNode)(`@opentelemetry/${name}`);
}

interface Tracing {
  AlwaysOnSampler: new () => object;
  TracerProvider?: new (options: object) => TracerProvider;
  BasicTracerProvider: new (options: object) => TracerProvider;
}

function loadTracing(): Tracing {
  try {
    return loadSdkPart('sdk-trace');
  } catch (error) {
    if (Object(error).code !== 'MODULE_NOT_FOUND') throw error;
    // Its name before SDK 2.9.
    return loadSdkPart('sdk-trace-base');
  }
}

/** A provider that samples every span, and hands each to `onEnd` as it ends. */
export function createTracerProvider(onEnd: (span: CapturedSpan) => void): TracerProvider {
  const { AlwaysOnSampler, BasicTracerProvider, TracerProvider } = loadTracing();
  const processor: SpanProcessor = {
    onStart: () => {},
    onEnd,
    forceFlush: async () => {},
    shutdown: async () => {},
  };
  return new (TracerProvider ?? BasicTracerProvider)({
    sampler: new AlwaysOnSampler(),
    spanProcessors: [processor],
  });
}

export function createContextManager(): ContextManager {
  type Hooks = { AsyncLocalStorageContextManager: new () => ContextManager };
  return new (loadSdkPart<Hooks>('context-async-hooks').AsyncLocalStorageContextManager)().enable();
}
