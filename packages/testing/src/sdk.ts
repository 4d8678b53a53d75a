// The SDK's packages differ between releases. If callwrap depended on any of them directly, npm
// would not install it next to another release. So they are loaded through sdk-node.
import type { ContextManager, TracerProvider } from '@opentelemetry/api';
import type { NodeSDKConfiguration } from '@opentelemetry/sdk-node';
import sdkPackages from './sdk-packages.cjs';

type SpanProcessor = Required<NodeSDKConfiguration>['spanProcessors'][number];

/** The SDK's own `ReadableSpan`. */
export type CapturedSpan = Parameters<SpanProcessor['onEnd']>[0];

interface Tracing {
  AlwaysOnSampler: new () => object;
  TracerProvider?: new (options: object) => TracerProvider;
  BasicTracerProvider: new (options: object) => TracerProvider;
}

/**
 * Loads a package that has moved. `before` is the chain of packages that leads to it in the earlier
 * releases of SDK 2.
 */
function loadMoved<T>(name: string, before: string[]): T {
  try {
    return sdkPackages.load(name);
  } catch (error) {
    if (Object(error).code !== 'MODULE_NOT_FOUND') throw error;
    return sdkPackages.load(...before);
  }
}

/** A provider that samples every span, and hands each to `onEnd` as it ends. */
export function createTracerProvider(onEnd: (span: CapturedSpan) => void): TracerProvider {
  const { AlwaysOnSampler, BasicTracerProvider, TracerProvider } = loadMoved<Tracing>('sdk-trace', [
    'sdk-trace-base',
  ]);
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
  const hooks = loadMoved<Hooks>('context-async-hooks', ['sdk-trace-node', 'context-async-hooks']);
  return new hooks.AsyncLocalStorageContextManager().enable();
}
