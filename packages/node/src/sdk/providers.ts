// Registers and inspects OpenTelemetry's global providers, which may be ours or another SDK's.
import { registered } from '@callwrap/core/internal';
import * as api from '@opentelemetry/api';
import type { Flushable } from '../sdk-types.js';
import { requireFile, resolveInApp } from './app-packages.js';
import sdkPackages from './packages.cjs';

interface LogsApi {
  setGlobalLoggerProvider(provider: object): unknown;
  getLoggerProvider(): { getLogger(name: string, version: string): { emit(record: object): void } };
  disable(): void;
}

const REGISTRY = Symbol.for('opentelemetry.js.api.1');

const registryVersion = (): string | undefined => Reflect.get(registered(), 'version');

/**
 * Returns the copy of the API to register through. npm may install 1.9 for callwrap while the
 * application has 1.10, and a copy sees only what was registered by a copy at least as new.
 */
export function newestApi(): typeof api {
  if (Reflect.has(api, 'logs')) return api;
  try {
    const [file] = resolveInApp('@opentelemetry/api');
    const theirs = file && requireFile(file);
    return theirs?.logs ? theirs : api;
  } catch {
    return api;
  }
}

/** The API reveals its version only by writing it to a new registry, so this has it create one. */
function versionOfApi(): string | undefined {
  const real = Reflect.get(globalThis, REGISTRY);
  Reflect.set(globalThis, REGISTRY, undefined);
  newestApi().metrics.setGlobalMeterProvider({ getMeter: api.createNoopMeter });
  const version = registryVersion();
  Reflect.set(globalThis, REGISTRY, real);
  return version;
}

/**
 * The API silently refuses to add to a registry that another version created, as happens when the
 * application has set a context manager. So this labels the registry with our version. Call the
 * returned function after registering: it leaves the newer of the two versions on the registry, so
 * that both copies can read it.
 */
export function relabelRegistry(): () => void {
  const theirs = registryVersion();
  const ours = theirs && versionOfApi();
  if (!ours || ours === theirs) return () => {};
  // The registry is replaced by a copy, because its `version` is read-only.
  const relabel = (version: string) =>
    Reflect.set(globalThis, REGISTRY, { ...registered(), version });
  relabel(ours);
  return () => {
    if (theirs.localeCompare(ours, 'en', { numeric: true }) > 0) relabel(theirs);
  };
}

export function registerTracerProvider(provider: api.TracerProvider): void {
  // Tracers that were obtained before the start are bound to the proxy provider of their own copy
  // of the API, and do nothing until that proxy has a delegate.
  (api.trace.getTracerProvider() as api.ProxyTracerProvider).setDelegate(provider);
  newestApi().trace.setGlobalTracerProvider(provider);
}

/** The logs API joined @opentelemetry/api in 1.10. SDK 2 has it as a package of its own. */
export function logsApi(): LogsApi {
  return Reflect.get(api, 'logs') ?? sdkPackages.load('api-logs').logs;
}

export function sdkIsRunning(): boolean {
  return Boolean(registered().trace ?? registered().metrics);
}

/** The global providers that can be flushed, whoever registered them. */
export function flushableProviders(): Flushable[] {
  const { trace, metrics } = registered();
  const delegate = (trace as Partial<api.ProxyTracerProvider> | undefined)?.getDelegate?.();
  const providers: unknown[] = [delegate ?? trace, metrics, logsApi().getLoggerProvider()];
  return providers.filter((provider) => 'forceFlush' in Object(provider)) as Flushable[];
}

/**
 * Registers a context manager if there is none. An existing one is kept, because calls in progress
 * rely on it. For the same reason, ours is never removed.
 */
export function ensureContextManager(): void {
  if (registered().context) return;
  const { AsyncLocalStorageContextManager } = sdkPackages.load('context-async-hooks');
  newestApi().context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
}
