import { context, metrics, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { AlwaysOffSampler, AlwaysOnSampler, TracerProvider } from '@opentelemetry/sdk-trace';
import { Redis } from 'ioredis';
import { type Logger, pino } from 'pino';

export type Mode = 'off' | 'on' | 'unsampled';

// biome-ignore lint/suspicious/noExplicitAny: a sum or a promise of one, depending on the work
export type Method = (a: number, b: number) => any;
/** Wraps a method. Each subject gets its own settings for each method, as a service's would. */
export type Subject = (method: Method, name: string) => Method;

/** So high that no subject is ever refused. */
export const LIMIT = 1e9;

/** What has been discarded, so that a run can show that both sides emit the same. */
export const emitted = { spans: 0, lines: 0 };

export const logger: Logger = pino({}, { write: () => void emitted.lines++ });

class IdleReader extends MetricReader {
  protected override async onForceFlush(): Promise<void> {}
  protected override async onShutdown(): Promise<void> {}
}

export function startSdk(mode: Mode): void {
  if (mode === 'off') return;
  const discard = {
    onStart: (): void => {},
    onEnd: (): void => void emitted.spans++,
    forceFlush: async (): Promise<void> => {},
    shutdown: async (): Promise<void> => {},
  };
  const sampler = mode === 'on' ? new AlwaysOnSampler() : new AlwaysOffSampler();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider({ sampler, spanProcessors: [discard] }));
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [new IdleReader()] }));
}

export function connectRedis(): Redis {
  return new Redis(Number(process.env.BENCH_REDIS_PORT), '127.0.0.1');
}
