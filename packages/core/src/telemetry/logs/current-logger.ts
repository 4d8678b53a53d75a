import { type Context, trace } from '@opentelemetry/api';
import type { Logger } from 'pino';
import type { AnyFunction } from '../../contract/types.js';
import { attributesOf } from '../context/attribute-scope.js';
import { scopeIn } from '../context/find-scope.js';
import { RPC_METADATA } from '../context/keys.js';
import { warnFirst } from '../faults.js';
import { activeContext } from '../registry.js';
import { isFlat, type Line, makeWayFor, rebind } from './bindings.js';
import { LineKeys } from './line-keys.js';
import { addTraceIds, rootLogger, warnOfLogger } from './logger.js';
import { type PinoSettings, pinoSymbol } from './pino-settings.js';

const SHARED =
  'currentLogger().setBindings was called in a request, but changes the logger of all requests. ' +
  'For one request, use addAttributes or currentLogger().child. This is reported once.';

/**
 * The configured logger, with the ids of the active span and the attributes of `withAttributes` as each
 * line is written. Its `level` and `setBindings` change the configured logger.
 */
export function currentLogger(): Logger {
  const { logger, settings, isTemporary } = rootLogger();
  const atStart = activeContext();
  const asJson = pinoSymbol(logger, 'pino.asJson');
  // A logger that only looks like pino can get them only now, as bindings.
  if (!asJson) return logger.child({ ...attributesOf(scopeIn(atStart)), ...idsIn(atStart) });

  const view: Logger = Object.create(logger);
  const serialize: AnyFunction = Reflect.get(logger, asJson);
  // The view's children inherit all of these. Their level and their bindings are their own.
  return Object.defineProperties(view, {
    // pino turns a line into text here, after any mixin, and `this` is the logger that writes it.
    [asJson]: method(function (this: Logger, fields: Line, ...rest: unknown[]): string {
      const [writer, line] = complete(this, settings, fields, contextFor(atStart));
      return serialize.call(writer, line, ...rest);
    }),
    setBindings: method(function (this: Logger, bindings: object): void {
      rebind(this, bindings);
      if (this !== view) return;
      rebind(logger, bindings);
      if (!isTemporary && activeContext().getValue(RPC_METADATA)) warnFirst('setBindings', SHARED);
    }),
    level: {
      configurable: true,
      get(this: Logger): string {
        return Reflect.get(logger, 'level', this === view ? logger : this);
      },
      set(this: Logger, level: string): void {
        Reflect.set(logger, 'level', level, this === view ? logger : this);
      },
    },
  });
}

function method(value: AnyFunction): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

function idsIn(context: Context): Line {
  return addTraceIds({}, trace.getSpan(context));
}

/** A callback may have lost the context in which its logger was taken. */
function contextFor(atStart: Context): Context {
  const active = activeContext();
  return trace.getSpan(atStart) && !trace.getSpan(active) && !scopeIn(active) ? atStart : active;
}

/** Returns the line with the ids and the attributes, and the logger that is to write it. */
function complete(
  logger: Logger,
  settings: PinoSettings,
  fields: Line,
  context: Context,
): [Logger, Line] {
  const ids = idsIn(context);
  const line = { ...ids, ...fields };
  const attributes = attributesOf(scopeIn(context));
  try {
    if (attributes) new LineKeys(logger, settings).addAttributes(line, attributes, fields);
  } catch (error) {
    warnOfLogger(error);
  }
  return [isFlat(logger) ? makeWayFor(ids, logger) : logger, line];
}
