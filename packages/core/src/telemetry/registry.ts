// What an OpenTelemetry SDK has registered. It is looked up at each call, since decorators run at
// import time, often before an SDK starts. A copy of the API ignores what an older copy has
// registered, so callwrap reads the slot that all 1.x copies share. It needs nothing newer than 1.0.

import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type Context,
  type ContextManager,
  type MeterProvider,
  ROOT_CONTEXT,
  type Span,
  type TextMapPropagator,
  type Tracer,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import { processWide } from '../contract/settings.js';
import { warnOnce } from './faults.js';

export interface Registry {
  readonly trace?: TracerProvider;
  readonly metrics?: MeterProvider;
  readonly context?: ContextManager;
  readonly propagation?: TextMapPropagator;
}

const SLOT: unique symbol = Symbol.for('opentelemetry.js.api.1');
const EMPTY: Registry = {};

/** A look-up on the global object is slow, so a call makes one and passes the result on. */
export function registered(): Registry {
  return (globalThis as { [SLOT]?: Registry })[SLOT] ?? EMPTY;
}

type Manager = Pick<ContextManager, 'active' | 'with'>;

/** It is not registered, since that would keep an SDK from registering its own later. */
const fallback = processWide('context', (): { manager?: Manager } => ({}));

export function contextManager(registry: Registry = registered()): Manager | undefined {
  return registry.context ?? fallback.manager;
}

/** Makes sure that a context can be entered, though no SDK has registered a context manager. */
export function ensureContext(): void {
  if (contextManager()) return;
  const storage = new AsyncLocalStorage<Context>();
  fallback.manager = {
    active: () => storage.getStore() ?? ROOT_CONTEXT,
    with: (context, fn, self, ...args) => storage.run(context, Reflect.apply, fn, self, args),
  };
}

export function activeContext(registry?: Registry): Context {
  return contextManager(registry)?.active() ?? ROOT_CONTEXT;
}

export function activeSpan(): Span | undefined {
  return trace.getSpan(activeContext());
}

/** Runs `fn` in `context`, or where it is if there is none. */
export function inContext<T>(context: Context | undefined, fn: () => T): T {
  const manager = contextManager();
  return context && manager ? manager.with(context, fn) : fn();
}

export const SCOPE = 'callwrap';
/** callwrap's version. A test checks it against package.json. */
export const VERSION: string = '0.1.0';

/** The API hands out a proxy, which gains a delegate when an SDK registers. */
interface ProxyProvider extends TracerProvider {
  getDelegate?(): TracerProvider;
  getDelegateTracer?(name: string, version: string): Tracer | undefined;
}

/** Returns a getter for a scope's tracer, which gives `undefined` while no SDK is registered. */
export function tracerFor(scope: string): (registry?: Registry) => Tracer | undefined {
  let known: TracerProvider | undefined;
  let tracer: Tracer | undefined;
  return (registry = registered()) => {
    const provider: ProxyProvider | undefined = registry.trace;
    if (!provider) return undefined;
    const source = provider.getDelegate ? provider.getDelegate() : provider;
    if (source === known) return tracer;
    known = source;
    tracer = undefined;
    try {
      tracer = provider.getDelegateTracer
        ? provider.getDelegateTracer(scope, VERSION)
        : provider.getTracer(scope, VERSION);
    } catch (error) {
      warnOnce(source, 'The tracer provider', error);
    }
    return tracer;
  };
}

export const currentTracer: (registry?: Registry) => Tracer | undefined = tracerFor(SCOPE);
