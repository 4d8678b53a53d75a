// Swaps OpenTelemetry's global providers. Each function returns one that puts the old ones back.
import {
  context,
  createContextKey,
  createNoopMeter,
  type MeterProvider,
  metrics,
  type ProxyTracerProvider,
  ROOT_CONTEXT,
  type Tracer,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import { createContextManager } from './sdk.js';

/** A provider whose tracers look up the global provider again for each span. */
const followGlobal: TracerProvider = {
  getTracer(name, version): Tracer {
    const current = (): Tracer => trace.getTracer(name, version);
    return {
      startSpan: (...args) => current().startSpan(...args),
      startActiveSpan(...args: unknown[]): never {
        const tracer = current();
        return Reflect.apply(tracer.startActiveSpan, tracer, args) as never;
      },
    };
  },
};

const REGISTRY = Symbol.for('opentelemetry.js.api.1');

/**
 * The API refuses to add to a registry that another version of it created, such as the
 * application's copy. This replaces such a registry with one of our version and the same contents.
 */
export function swapForeignRegistry(): () => void {
  const theirs = Reflect.get(globalThis, REGISTRY);
  if (!theirs) return () => {};
  const putBack = (): void => void Reflect.set(globalThis, REGISTRY, theirs);
  Reflect.set(globalThis, REGISTRY, undefined);
  // Registering anything makes the API create a registry of its own version.
  metrics.setGlobalMeterProvider(metrics.getMeterProvider());
  metrics.disable();
  const ours = Reflect.get(globalThis, REGISTRY);
  const { version, ...contents } = theirs;
  if (version === ours.version) putBack();
  else Object.assign(ours, contents);
  return putBack;
}

export function swapTracerProvider(provider: TracerProvider | undefined): () => void {
  const proxy = trace.getTracerProvider() as ProxyTracerProvider;
  const previous = proxy.getDelegateTracer('callwrap') && proxy.getDelegate();
  const install = (next: TracerProvider | undefined): void => {
    trace.disable();
    if (next) trace.setGlobalTracerProvider(next);
  };
  install(provider);
  // `disable` has replaced this proxy, but the tracers that modules obtained at import are still
  // bound to it, and do nothing until it has a delegate.
  if (!previous) proxy.setDelegate(followGlobal);
  return () => install(previous);
}

export function swapMeterProvider(provider: MeterProvider | undefined): () => void {
  const current = metrics.getMeterProvider();
  const previous = current.getMeter('callwrap') === createNoopMeter() ? undefined : current;
  const install = (next: MeterProvider | undefined): void => {
    metrics.disable();
    if (next) metrics.setGlobalMeterProvider(next);
  };
  install(provider);
  return () => install(previous);
}

/** Installs a context manager, unless a working one is already registered. */
export function ensureContextManager(): () => void {
  const probe = ROOT_CONTEXT.setValue(createContextKey('callwrap probe'), true);
  if (context.with(probe, () => context.active() === probe)) return () => {};
  context.setGlobalContextManager(createContextManager());
  return () => context.disable();
}
