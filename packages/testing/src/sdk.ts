// The SDK's packages differ between releases. If callwrap depended on any of them directly, npm
// would not install it next to another release. So they are loaded through sdk-node.
import type { ContextManager, TracerProvider } from '@opentelemetry/api';
import type { NodeSDKConfiguration } from '@opentelemetry/sdk-node';
import sdkPackages from './sdk-packages.cjs';

type SpanProcessor = Required<NodeSDKConfiguration>['spanProcessors'][number];

/** The SDK's own `ReadableSpan`. */
export type CapturedSpan = Parameters<SpanProcessor['onEnd']>[0];

/** Loads a package that has moved. `before` is the chain that leads to it in early SDK 2. */
function loadMoved(name: string, before: string[]): ReturnType<NodeJS.Require> {
  try {
    return sdkPackages.load(name);
  } catch (error) {
    if (Object(error).code !== 'MODULE_NOT_FOUND') throw error;
    return sdkPackages.load(...before);
  }
}

/** A provider that samples every span, and hands each to `onEnd` as it ends. */
export function createTracerProvider(onEnd: (span: CapturedSpan) => void): TracerProvider {
  const sdk = loadMoved('sdk-trace', ['sdk-trace-base']);
  const processor: SpanProcessor = {
    onStart: () => {},
    onEnd,
    forceFlush: async () => {},
    shutdown: async () => {},
  };
  const Provider = sdk.TracerProvider ?? sdk.BasicTracerProvider;
  return new Provider({ sampler: new sdk.AlwaysOnSampler(), spanProcessors: [processor] });
}

export function createContextManager(): ContextManager {
  const hooks = loadMoved('context-async-hooks', ['sdk-trace-node', 'context-async-hooks']);
  return new hooks.AsyncLocalStorageContextManager().enable();
}
