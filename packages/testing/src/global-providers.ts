// Swaps OpenTelemetry's global providers. Each function returns one that puts the old ones back.
import {
  context,
  createContextKey,
  createNoopMeter,
  type MeterProvider,
  metrics,
  type ProxyTracerProvider,
  ROOT_CONTEXT,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';

export function swapTracerProvider(provider: TracerProvider | undefined): () => void {
  const proxy = trace.getTracerProvider() as ProxyTracerProvider;
  const previous = proxy.getDelegateTracer('callwrap') && proxy.getDelegate();
  const install = (next: TracerProvider | undefined): void => {
    trace.disable();
    if (next) trace.setGlobalTracerProvider(next);
  };
  install(provider);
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
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  return () => context.disable();
}
