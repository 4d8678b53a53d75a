// Which logger a line goes to.

import { isSpanContextValid, type Span } from '@opentelemetry/api';
import { type Logger, pino } from 'pino';
import { canCall } from '../../contract/inspect.js';
import { describeValue } from '../../contract/options.js';
import { processWide } from '../../contract/settings.js';
import type { Level, Unchecked } from '../../contract/types.js';
import { type AttributeScope, bindingsOf } from '../context/attribute-scope.js';
import { warnOnce } from '../faults.js';
import { type Line, rebind } from './bindings.js';
import { defaultLogger, defaultLoggerIfMade, forgetDefaults } from './default-logger.js';
import { type MessageLogger, pinoInFrontOf } from './other-loggers.js';
import { type PinoSettings, settingsOf } from './pino-settings.js';

/** Any pino logger. The type is loose so that Fastify's, and one with custom levels, both fit. */
export interface PinoLogger {
  level: string;
  child(bindings: Record<string, unknown>): unknown;
}

/** A function returns the current logger, such as the request's, or nothing for the default. */
export type LoggerSetting =
  PinoLogger | MessageLogger | (() => PinoLogger | MessageLogger | undefined) | false;

/** A logger as callwrap writes to it. */
export interface Root {
  readonly logger: Logger;
  readonly settings: PinoSettings;
  /** Whether a function returned it, so that the next line may go to another. */
  readonly isTemporary: boolean;
}

interface Shared {
  setting?: LoggerSetting;
  /** Goes up with each `setLogger`, so that every copy of callwrap notices. */
  version: number;
  /** What the function last returned. It is flushed at exit, when the function may return nothing. */
  latest?: Logger;
}

const shared: Shared = processWide('logger', () => ({ version: 0 }));

let fixed: Root | undefined;
let fixedVersion = -1;
/** Set while the function runs, since it may call a decorated function. */
let isChoosing = false;

/** winston has these methods too, but only winston has `transports`. */
function isPino(value: Unchecked): value is Logger {
  return canCall(value, 'child', 'isLevelEnabled') && !('transports' in value);
}

export function isLogger(value: unknown): value is object {
  return isPino(value) || canCall(value, 'error', 'info') || canCall(value, 'error', 'log');
}

export function setLogger(setting: LoggerSetting | undefined): LoggerSetting | undefined {
  const replaced = shared.setting;
  Object.assign(shared, { setting, version: shared.version + 1, latest: undefined });
  forgetDefaults();
  return replaced;
}

/** nestjs-pino's PinoLogger has the request's logger behind a getter. */
function pinoBehind({ logger }: Unchecked): Logger | undefined {
  return isPino(logger) ? logger : undefined;
}

function rootOf(given: object, isTemporary: boolean): Root {
  const logger = isPino(given) ? given : (pinoBehind(given) ?? pinoInFrontOf(given, warnOfLogger));
  return { logger, settings: settingsOf(logger), isTemporary };
}

function choose(setting: () => unknown): Root {
  if (isChoosing) return rootOf(shared.latest ?? defaultLogger(), true);
  isChoosing = true;
  try {
    const given = setting();
    if (isLogger(given)) {
      const root = rootOf(given, true);
      shared.latest = root.logger;
      return root;
    }
    if (given) throw new TypeError(`it gave ${describeValue(given)}, which is no logger`);
  } catch (error) {
    warnOnce(setting, 'The function that gives the logger', error);
  } finally {
    isChoosing = false;
  }
  return rootOf(defaultLogger(), false);
}

export function rootLogger(): Root {
  if (fixed && fixedVersion === shared.version) return fixed;
  const { setting } = shared;
  if (typeof setting === 'function' && !isLogger(setting)) return choose(setting);
  if (setting && pinoBehind(setting)) return rootOf(setting, true);
  const silent = setting === false && pino({ level: 'silent' }, { write: () => {} });
  fixed = rootOf(silent || setting || defaultLogger(), false);
  fixedVersion = shared.version;
  return fixed;
}

/** The logger for the lines of a scope, which may have bindings of its own. */
export function rootInScope(root: Root, scope: AttributeScope | undefined): Root {
  const bindings = bindingsOf(scope);
  if (!bindings) return root;
  const logger = rebind(Object.create(root.logger), bindings);
  return { logger, settings: root.settings, isTemporary: true };
}

/** The loggers that may hold lines which are not yet written. */
export function usedLoggers(): Set<Logger> {
  const given = shared.setting ? rootLogger().logger : undefined;
  return new Set(
    [given, shared.latest, defaultLoggerIfMade()].filter((each) => each !== undefined),
  );
}

export function isLevelEnabled(level: Level): boolean {
  try {
    const { logger, settings } = rootLogger();
    const name = settings.levels[level] as Level;
    // A disabled level's method is pino's no-op, like `silent`. Asking pino was 5% of a traced call.
    return logger[name] !== logger.silent && logger.isLevelEnabled(name);
  } catch (error) {
    warnOfLogger(error);
    return false;
  }
}

/** It warns once for each setting, and not for each request's logger. */
export function warnOfLogger(error: unknown): void {
  warnOnce(shared.setting || shared, 'The logger', error);
}

export function addTraceIds(line: Line, span: Span | undefined): Line {
  const ids = span?.spanContext();
  if (!ids) return line;
  // A recording span's ids are valid, which saves two pattern checks for each line.
  if (!span?.isRecording() && !isSpanContextValid(ids)) return line;
  line.trace_id = ids.traceId;
  line.span_id = ids.spanId;
  line.trace_flags = ids.traceFlags === 1 ? '01' : ids.traceFlags.toString(16).padStart(2, '0');
  return line;
}
