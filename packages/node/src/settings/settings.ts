import {
  exportersOf,
  INSTRUMENT_MODES,
  type InstrumentMode,
  type Route,
  readRatio,
  readText,
  readWord,
  routeOf,
  SIGNALS,
  type Signal,
} from './environment.js';
import type { TelemetryOptions } from './options.js';

/** The options, with the environment's values and the defaults filled in. */
export interface Settings extends TelemetryOptions {
  console: boolean;
  instrument: InstrumentMode;
  keep: { ratio: number; slowMs: number } | undefined;
  exporters: Record<Signal, string[]>;
  routes: Route[];
}

function readKeep({ keep }: TelemetryOptions): Settings['keep'] {
  const ratio = keep?.ratio ?? readRatio('CALLWRAP_KEEP');
  if (!keep && ratio === undefined) return undefined;
  const slowMs = keep?.slowMs ?? Number(readText('CALLWRAP_KEEP_SLOW_MS'));
  return { ratio: ratio ?? 0, slowMs: slowMs >= 0 ? slowMs : 1000 };
}

function readInstrument({ instrument, instrumentations }: TelemetryOptions): InstrumentMode {
  const chosen = instrument ?? readWord('CALLWRAP_INSTRUMENT');
  return INSTRUMENT_MODES.find((mode) => mode === chosen) ?? (instrumentations ? 'none' : 'http');
}

export function readSettings(options: TelemetryOptions): Settings {
  const console = options.console ?? /^(1|true)$/.test(readWord('CALLWRAP_CONSOLE') ?? '');
  const exporters = {
    traces: exportersOf('traces', console, options),
    metrics: exportersOf('metrics', console, options),
    logs: exportersOf('logs', console, options),
  };
  const routes = SIGNALS.flatMap(
    (signal) => (exporters[signal].includes('otlp') && routeOf(signal, options)) || [],
  );
  const instrument = readInstrument(options);
  return { ...options, console, instrument, keep: readKeep(options), exporters, routes };
}
