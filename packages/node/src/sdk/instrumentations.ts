import { VERSION } from '@callwrap/core';
import { trace } from '@opentelemetry/api';
import type { Settings } from '../settings/settings.js';
import { warn } from '../warn.js';
import { traceFetch } from './http/client/fetch.js';
import { traceOutgoing } from './http/client/outgoing.js';
import { HTTP_SCOPE } from './http/exchange.js';
import type { Undo } from './http/patch.js';
import { traceIncoming } from './http/server/incoming.js';
import { instrumentImports } from './instrument-imports.js';
import { loadAll, loadOne, packageOf } from './load-instrumentations.js';
import sdkPackages from './packages.cjs';
import type { TracerProvider } from './spans/tracer.js';

const HTTP = packageOf('http');
const UNDICI = packageOf('undici');

/** `given` names the instrumentations that the application has passed in. */
function traceHttp(settings: Settings, provider: TracerProvider, given: string[]): Undo[] {
  const isWanted = settings.instrument === 'all' || settings.instrument.includes('http');
  const tracer = trace.getTracer(HTTP_SCOPE, VERSION);
  const undos: Undo[] = [];
  if (given.includes(HTTP)) undos.push(...traceIncoming(undefined, settings));
  else if (isWanted) undos.push(...traceIncoming(tracer, settings), ...traceOutgoing(tracer));
  // The application may also register undici's instrumentation itself, before or after this.
  const hasUndici = (): boolean => given.includes(UNDICI) || provider.hasTracer(UNDICI);
  if (isWanted) undos.push(...traceFetch(tracer, hasUndici));

  if ((settings.ignore.length > 0 || settings.trustProxy) && (!isWanted || given.includes(HTTP))) {
    const reason = given.includes(HTTP)
      ? `${HTTP} makes them here. Use its hooks, such as ignoreIncomingRequestHook`
      : "those are off. Add 'http' to instrument";
    warn(`ignore and trustProxy apply to callwrap's own server spans, but ${reason}.`);
  }
  return undos;
}

/** Starts the instrumentations that the settings ask for. Returns what stops our own. */
export function instrument(settings: Settings, provider: TracerProvider): Undo[] {
  const configured = settings.instrumentations?.flat() ?? [];
  const given = configured.map(({ instrumentationName }) => instrumentationName);
  const undos = traceHttp(settings, provider, given);
  const loaded =
    settings.instrument === 'all'
      ? loadAll([HTTP, UNDICI, ...given])
      : settings.instrument
          .filter((name) => name !== 'http' && !given.includes(packageOf(name)))
          .flatMap(loadOne);
  const all = [...configured, ...loaded];
  if (all.length > 0) {
    sdkPackages.load('instrumentation').registerInstrumentations({ instrumentations: all });
    instrumentImports(all, settings.loaderHook ?? true);
  }
  return undos;
}
