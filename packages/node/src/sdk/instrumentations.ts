import type { Settings } from '../settings/settings.js';
import { warn } from '../warn.js';
import { traceFetch } from './http/client/fetch.js';
import { traceOutgoing } from './http/client/outgoing.js';
import type { Undo } from './http/patch.js';
import { traceIncoming } from './http/server/incoming.js';
import { instrumentImports } from './instrument-imports.js';
import { loadAll, loadListed, packageOf } from './load-instrumentations.js';
import sdkPackages from './packages.cjs';
import type { TracerProvider } from './spans/tracer.js';

const HTTP = packageOf('http');
const UNDICI = packageOf('undici');

/** `given` names the instrumentations that the application has passed in. */
function traceHttp(settings: Settings, provider: TracerProvider, given: string[]): Undo[] {
  const isWanted = settings.instrument === 'all' || settings.instrument.includes('http');
  const undos: Undo[] = [];
  if (given.includes(HTTP)) undos.push(...traceIncoming(settings, false));
  else if (isWanted) undos.push(...traceIncoming(settings, true), ...traceOutgoing());
  else if (settings.ignore.length > 0 || settings.trustProxy) {
    warn("ignore and trustProxy do nothing while HTTP spans are off. Add 'http' to instrument.");
  }
  // The application may also register undici's instrumentation itself, before or after this.
  const hasUndici = (): boolean => given.includes(UNDICI) || provider.hasTracer(UNDICI);
  if (isWanted) undos.push(...traceFetch(hasUndici));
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
      : loadListed(settings.instrument, given);
  const all = [...configured, ...loaded];
  if (all.length > 0) {
    sdkPackages.load('instrumentation').registerInstrumentations({ instrumentations: all });
    instrumentImports(all, settings.loaderHook ?? true);
  }
  return undos;
}
