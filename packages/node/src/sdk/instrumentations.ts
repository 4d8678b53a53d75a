import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { Instrumentation } from '../sdk-types.js';
import { readText } from '../settings/environment.js';
import type { Settings } from '../settings/settings.js';
import { reasonOf, warn } from '../warn.js';
import { traceFetch } from './http/fetch.js';
import { traceIncoming } from './http/incoming.js';
import { traceOutgoing } from './http/outgoing.js';
import { instrumentImports } from './instrument-imports.js';
import parts from './parts.cjs';
import type { TracerProvider } from './spans/tracer.js';

const AUTO = '@opentelemetry/auto-instrumentations-node';
const HTTP = '@opentelemetry/instrumentation-http';
const UNDICI = '@opentelemetry/instrumentation-undici';
/** It repeats each span of Express 5, so it runs only if the environment asks for it. */
const ROUTER = '@opentelemetry/instrumentation-router';

/** The package is the application's, so it is looked for from the application's files. */
function loadAutoInstrumentations(except: string[]): Instrumentation[] {
  const unwanted = readText('OTEL_NODE_ENABLED_INSTRUMENTATIONS') ? except : [...except, ROUTER];
  const off = Object.fromEntries(unwanted.map((name) => [name, { enabled: false }]));
  let fault: unknown;
  for (const base of [process.argv[1], 'package.json', parts.sdkPath]) {
    try {
      if (base) return createRequire(resolve(base))(AUTO).getNodeAutoInstrumentations(off);
    } catch (error) {
      fault ??= error;
    }
  }
  warn(
    `instrument is 'all', but ${AUTO} cannot be loaded (${reasonOf(fault).split('\n')[0]}). ` +
      'Install it. Until then only HTTP and fetch are instrumented.',
  );
  return [];
}

/** Starts all that the settings ask for. Gives a function that stops our own. */
export function instrument(settings: Settings, provider: TracerProvider): () => void {
  const own = settings.instrumentations?.flat() ?? [];
  const names = own.map(({ instrumentationName }) => instrumentationName);
  const stops =
    settings.instrument === 'none'
      ? []
      : [
          ...(names.includes(HTTP) ? [] : [traceIncoming(), traceOutgoing()]),
          // The application may also register it by itself, before or after this.
          traceFetch(() => names.includes(UNDICI) || provider.hasTracer(UNDICI)),
        ];
  const all =
    settings.instrument === 'all'
      ? [...own, ...loadAutoInstrumentations([HTTP, UNDICI, ...names])]
      : own;
  if (all.length > 0) {
    parts.load('instrumentation').registerInstrumentations({ instrumentations: all });
    instrumentImports(all, settings.loaderHook ?? true);
  }
  return () => {
    for (const stop of stops) stop();
  };
}
