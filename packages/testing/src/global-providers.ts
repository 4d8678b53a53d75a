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

/** Gives tracers that ask the global provider anew for each span. */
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

export function swapTracerProvider(provider: TracerProvider | undefined): () => void {
  const proxy = trace.getTracerProvider() as ProxyTracerProvider;
  const previous = proxy.getDelegateTracer('callwrap') && proxy.getDelegate();
  const install = (next: TracerProvider | undefined): void => {
    trace.disable();
    if (next) trace.setGlobalTracerProvider(next);
  };
  install(provider);
  // `disable` has dropped this proxy, on which the tracers that modules took at import still wait.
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

/** Leaves a context manager that already works in place. */
export function ensureContextManager(): () => void {
  const probe = ROOT_CONTEXT.setValue(createContextKey('callwrap probe'), true);
  if (context.with(probe, () => context.active() === probe)) return () => {};
  context.setGlobalContextManager(createContextManager());
  return () => context.disable();
}
