// The logger of a process that has configured none.
import { destination, type Logger, levels, pino } from 'pino';
import { processWide } from '../../contract/settings.js';
import { readVariable } from '../../contract/variables.js';
import { warn } from '../faults.js';

/** All copies of callwrap share it, since two buffers would write their lines out of order. */
const shared: { logger?: Logger; level?: string } = processWide('default-logger', () => ({}));

/** Reads an environment variable. For a value that is not allowed, it warns and returns the first. */
function choose(variable: string, allowed: [string, ...string[]], instead: string): string {
  const value = readVariable(variable)?.toLowerCase() || allowed[0];
  if (allowed.includes(value)) return value;
  warn(`${variable} must be one of ${allowed.join(', ')}, got "${value}". ${instead}`);
  return allowed[0];
}

export function defaultLevel(): string {
  const others = Object.keys(levels.values).filter((level) => level !== 'info');
  shared.level ??= choose('LOG_LEVEL', ['info', ...others, 'silent'], 'Logging at info.');
  return shared.level;
}

/** Made on first use, so that importing callwrap opens nothing. */
export function defaultLogger(): Logger {
  if (shared.logger) return shared.logger;
  const options = { level: defaultLevel() };
  const stream = choose('CALLWRAP_LOG_STREAM', ['stdout', 'stderr'], 'Logging to stdout.');
  shared.logger = stream === 'stdout' ? pino(options) : pino(options, destination(2));
  return shared.logger;
}

export function defaultLoggerIfMade(): Logger | undefined {
  return shared.logger;
}

/** The variables are read again when the default is next needed. */
export function forgetDefaults(): void {
  shared.logger = shared.level = undefined;
}
