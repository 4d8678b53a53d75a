// The global providers: ours or another SDK's.
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import * as api from '@opentelemetry/api';
import type { Flushable } from '../sdk-types.js';
import sdkPackages from './packages.cjs';

export interface LogRecordSink {
  emit(record: object): void;
}

export interface LoggerProvider {
  getLogger(name: string, version?: string): LogRecordSink;
}

interface LogsApi {
  setGlobalLoggerProvider(provider: LoggerProvider): unknown;
  getLoggerProvider(): LoggerProvider;
  disable(): void;
}

const REGISTRY = Symbol.for('opentelemetry.js.api.1');

interface Registry {
  version?: string;
  trace?: { getDelegate?(): object };
  metrics?: object;
  context?: object;
}

/** Read directly, since a copy of the API does not see what an older copy has registered. */
function registry(): Registry {
  return Reflect.get(globalThis, REGISTRY) ?? {};
}

/**
 * The copy of the API to register through. npm may give callwrap 1.9 where the application has
 * 1.10, and a copy sees only what one at least as new has registered.
 */
export function newestApi(): typeof api {
  if (Reflect.has(api, 'logs')) return api;
  try {
    const main = process.argv[1] ? realpathSync(process.argv[1]) : `${process.cwd()}/`;
    const theirs = createRequire(main)('@opentelemetry/api');
    return theirs.logs ? theirs : api;
  } catch {
    return api;
  }
}

/** The API tells its version only by writing it to a registry that it creates. */
function versionOfApi(): string | undefined {
  const real = Reflect.get(globalThis, REGISTRY);
  Reflect.set(globalThis, REGISTRY, undefined);
  newestApi().metrics.setGlobalMeterProvider({ getMeter: api.createNoopMeter });
  const { version } = registry();
  Reflect.set(globalThis, REGISTRY, real);
  return version;
}

/**
 * The API refuses, in silence, to add to a registry that another version has created, as when the
 * application has set a context manager. This relabels the registry, and gives a function to call
 * after registering, which leaves the newer of the two versions on it so that both can read it.
 */
export function relabelRegistry(): () => void {
  const theirs = registry().version;
  const ours = theirs && versionOfApi();
  if (!ours || ours === theirs) return () => {};
  // A registry's own version is read-only.
  const relabel = (version: string) =>
    Reflect.set(globalThis, REGISTRY, { ...registry(), version });
  relabel(ours);
  return () => {
    if (theirs.localeCompare(ours, 'en', { numeric: true }) > 0) relabel(theirs);
  };
}

export function registerTracerProvider(provider: api.TracerProvider): void {
  // Tracers that were taken before the start wait for a delegate of their own copy's proxy.
  (api.trace.getTracerProvider() as api.ProxyTracerProvider).setDelegate(provider);
  newestApi().trace.setGlobalTracerProvider(provider);
}

/** The logs API joined @opentelemetry/api in 1.10. SDK 2 has it as a package of its own. */
export function logsApi(): LogsApi {
  return Reflect.get(api, 'logs') ?? sdkPackages.load('api-logs').logs;
}

export function sdkIsRunning(): boolean {
  return Boolean(registry().trace ?? registry().metrics);
}

/** The global providers that can be flushed, whoever registered them. */
export function flushableProviders(): Flushable[] {
  const { trace, metrics } = registry();
  const providers = [trace?.getDelegate?.() ?? trace, metrics, logsApi().getLoggerProvider()];
  return providers.filter((provider) => 'forceFlush' in Object(provider)) as Flushable[];
}

/** One that is there stays, since calls in progress rely on it. It is never removed either. */
export function ensureContextManager(): void {
  if (registry().context) return;
  const { AsyncLocalStorageContextManager } = sdkPackages.load('context-async-hooks');
  newestApi().context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
}
