import { readVariable } from '@callwrap/core/internal';
import {
  exportersOf,
  isInstrumentationName,
  isPathPattern,
  type Route,
  readRatio,
  readSwitch,
  readWord,
  routeOf,
  SIGNALS,
  type Signal,
  splitList,
} from './environment.js';
import type { IgnoreRule, TelemetryOptions } from './options.js';

/** The options, with the environment's values and the defaults filled in. */
export interface Settings extends TelemetryOptions {
  console: boolean;
  /** `'all'`, or the names of what to instrument. */
  instrument: 'all' | readonly string[];
  ignore: readonly IgnoreRule[];
  trustProxy: boolean;
  keep: { ratio: number; slowMs: number } | undefined;
  exporters: Record<Signal, string[]>;
  routes: Route[];
}

function readKeep({ keep }: TelemetryOptions): Settings['keep'] {
  const ratio = keep?.ratio ?? readRatio('CALLWRAP_KEEP');
  if (!keep && ratio === undefined) return undefined;
  const slowMs = keep?.slowMs ?? Number(readVariable('CALLWRAP_KEEP_SLOW_MS'));
  return { ratio: ratio ?? 0, slowMs: slowMs >= 0 ? slowMs : 1000 };
}

function readInstrument({
  instrument,
  instrumentations,
}: TelemetryOptions): Settings['instrument'] {
  const chosen = instrument ?? readWord('CALLWRAP_INSTRUMENT') ?? '';
  if (typeof chosen !== 'string') return [...new Set(chosen)];
  if (splitList(chosen).includes('all')) return 'all';
  const names = splitList(chosen).filter(isInstrumentationName);
  return names.length > 0 || chosen === 'none' || instrumentations ? names : ['http'];
}

function readIgnore({ ignore }: TelemetryOptions): Settings['ignore'] {
  return [ignore ?? splitList(readVariable('CALLWRAP_IGNORE') ?? '').filter(isPathPattern)].flat();
}

export function readSettings(options: TelemetryOptions): Settings {
  const console = options.console ?? readSwitch('CALLWRAP_CONSOLE');
  const exporters = {
    traces: exportersOf('traces', console, options),
    metrics: exportersOf('metrics', console, options),
    logs: exportersOf('logs', console, options),
  };
  const routes = SIGNALS.flatMap(
    (signal) => (exporters[signal].includes('otlp') && routeOf(signal, options)) || [],
  );
  return {
    ...options,
    console,
    instrument: readInstrument(options),
    ignore: readIgnore(options),
    trustProxy: options.trustProxy ?? readSwitch('CALLWRAP_TRUST_PROXY'),
    keep: readKeep(options),
    exporters,
    routes,
  };
}
