import { type Clock, setClock, systemClock } from './contract/clock.js';
import { canCall, isObject } from './contract/inspect.js';
import { check, checkOptions, KEY_NAMES } from './contract/options.js';
import { type Redaction, settings } from './contract/settings.js';
import type { Unchecked } from './contract/types.js';
import { flushFloods } from './telemetry/logs/flood-gate.js';
import { isLogger, type LoggerSetting, setLogger } from './telemetry/logs/logger.js';
import { forgetStacks } from './telemetry/stack-gate.js';
import { PATTERNS, readSwitches, SWITCH_NAMES } from './telemetry/switches.js';

export interface Configuration {
  /**
   * A pino, winston or console-like logger, a function that returns the current logger, or
   * `false` for silence. Default: pino on stdout, at `LOG_LEVEL` or info.
   */
  logger?: LoggerSetting;
  /** Default: the system's clock. */
  clock?: Clock;
  /** Marks errors that are no failure, for all calls. Default: none. */
  expected?: (error: Unchecked) => boolean;
  /** Returns the error of a result that is a failure, for all calls. Default: none. */
  failed?: (result: Unchecked) => unknown;
  /** A call lasts until the stream or Observable that it returns has ended. Default: `false`. */
  streams?: boolean;
  /** Adds secret keys for every call, and exempts harmless ones. Default: neither. */
  redact?: Redaction;
  /**
   * Errors keep the bodies, headers, queries, parameters and arguments that clients put in them,
   * redacted by key. Default: `false`.
   */
  errorPayloads?: boolean;
  /**
   * Calls whose names match, as in `Orders.*,-Orders.list`, write their outcome line whatever the
   * logger's level. An empty string matches none. Default: `CALLWRAP_DEBUG`.
   */
  debug?: string;
  /** The same, with their arguments and result, bounded and redacted. Default: `CALLWRAP_DEBUG_VALUES`. */
  debugValues?: string;
  /** Calls whose names match make no span. Default: `CALLWRAP_MUTE`. */
  mute?: string;
}

const SETTINGS = [
  'expected',
  'failed',
  'streams',
  'redact',
  'errorPayloads',
  ...SWITCH_NAMES,
] as const;

/**
 * Sets what every decorated function uses from now on. A key that is left out keeps its setting;
 * one that is `undefined` goes back to its default. Returns the settings that it replaced.
 */
export function configure(configuration: Configuration): Configuration {
  checkOptions('configure', configuration, {
    logger: check.that(
      'a pino logger or false, a logger with info and error, or a function that gives a logger',
      (value) => value === false || typeof value === 'function' || isLogger(value),
    ),
    clock: check.that('an object with now, wallTime, schedule and random', (value) =>
      canCall(value, 'now', 'wallTime', 'schedule', 'random'),
    ),
    expected: check.function,
    failed: check.function,
    streams: check.boolean,
    redact: check.that('an object with keys or allow', isObject),
    errorPayloads: check.boolean,
    debug: PATTERNS,
    debugValues: PATTERNS,
    mute: PATTERNS,
  });
  checkOptions('configure: redact', configuration.redact ?? {}, {
    keys: KEY_NAMES,
    allow: KEY_NAMES,
  });
  // Summaries belong to the logger and the clock under which their lines were held back.
  flushFloods();
  forgetStacks();
  const replaced: Configuration = {};
  if ('logger' in configuration) replaced.logger = setLogger(configuration.logger);
  if ('clock' in configuration) replaced.clock = setClock(configuration.clock ?? systemClock);
  for (const key of SETTINGS) {
    if (!(key in configuration)) continue;
    Reflect.set(replaced, key, settings[key]);
    Reflect.set(settings, key, configuration[key]);
  }
  if (SWITCH_NAMES.some((name) => name in configuration)) readSwitches();
  return replaced;
}
