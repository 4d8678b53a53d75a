import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { reasonOf } from '../reason.js';
import type { Instrumentation } from '../sdk-types.js';
import { readText } from '../settings/environment.js';
import type { Settings } from '../settings/settings.js';
import { warn } from '../warn.js';
import { traceFetch } from './http/fetch.js';
import { traceIncoming } from './http/incoming.js';
import { traceOutgoing } from './http/outgoing.js';
import { instrumentImports } from './instrument-imports.js';
import sdkPackages from './packages.cjs';
import type { TracerProvider } from './spans/tracer.js';

const AUTO = '@opentelemetry/auto-instrumentations-node';
const HTTP = '@opentelemetry/instrumentation-http';
const UNDICI = '@opentelemetry/instrumentation-undici';
/** This one duplicates each span of Express 5, so it runs only if the environment asks for it. */
const ROUTER = '@opentelemetry/instrumentation-router';

/** The application installs this package, so it is resolved from the application's files first. */
function loadAutoInstrumentations(except: string[]): Instrumentation[] {
  const unwanted = readText('OTEL_NODE_ENABLED_INSTRUMENTATIONS') ? except : [...except, ROUTER];
  const off = Object.fromEntries(unwanted.map((name) => [name, { enabled: false }]));
  let firstError: unknown;
  for (const base of [process.argv[1], 'package.json', sdkPackages.sdkPath]) {
    try {
      if (base) return createRequire(resolve(base))(AUTO).getNodeAutoInstrumentations(off);
    } catch (error) {
      firstError ??= error;
    }
  }
  warn(
    `instrument is 'all', but ${AUTO} cannot be loaded (${reasonOf(firstError).split('\n')[0]}). ` +
      'Install it. Until then only HTTP and fetch are instrumented.',
  );
  return [];
}

/** Starts the instrumentations that the settings ask for. Returns what stops our own. */
export function instrument(settings: Settings, provider: TracerProvider): (() => void)[] {
  const configured = settings.instrumentations?.flat() ?? [];
  const names = configured.map(({ instrumentationName }) => instrumentationName);
  const stops: (() => void)[] = [];
  if (settings.instrument !== 'none') {
    if (!names.includes(HTTP)) stops.push(...traceIncoming(), ...traceOutgoing());
    // The application may also register undici's instrumentation itself, before or after this.
    stops.push(...traceFetch(() => names.includes(UNDICI) || provider.hasTracer(UNDICI)));
  }
  const all =
    settings.instrument === 'all'
      ? [...configured, ...loadAutoInstrumentations([HTTP, UNDICI, ...names])]
      : configured;
  if (all.length > 0) {
    sdkPackages.load('instrumentation').registerInstrumentations({ instrumentations: all });
    instrumentImports(all, settings.loaderHook ?? true);
  }
  return stops;
}
