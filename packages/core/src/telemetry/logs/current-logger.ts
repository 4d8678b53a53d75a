import type { Logger } from 'pino';
import type { AnyFunction, Fields } from '../../contract/types.js';
import { attributesOf, merge } from '../context/attribute-scope.js';
import { scopeIn } from '../context/find-scope.js';
import { activeContext, activeSpan } from '../registry.js';
import { isFlat, type Line, makeWayFor, rebind } from './bindings.js';
import { LineKeys } from './line-keys.js';
import { addTraceIds, rootInScope, rootLogger, warnOfLogger } from './logger.js';
import { type PinoSettings, pinoSymbol } from './pino-settings.js';

/**
 * The configured logger, with the ids of the active span and the attributes of `withAttributes` as each
 * line is written. Its `level` is that of the configured logger. Its `setBindings` holds for the
 * rest of the request or job, and outside one for the process.
 */
export function currentLogger(): Logger {
  const scope = scopeIn(activeContext());
  const root = rootLogger();
  const { logger: configured, settings } = root;
  const { logger } = rootInScope(root, scope);
  const spanAtStart = activeSpan();
  // A callback may have lost the context in which its logger was taken.
  const ids = (): Line => addTraceIds({}, activeSpan() ?? spanAtStart);
  const asJson = pinoSymbol(logger, 'pino.asJson');
  // A logger that only looks like pino can get them only now, as bindings.
  if (!asJson) return logger.child({ ...attributesOf(scope), ...ids() });

  const view: Logger = Object.create(logger);
  const serialize: AnyFunction = Reflect.get(logger, asJson);
  // The view's children inherit all of these. Their level and their bindings are their own.
  return Object.defineProperties(view, {
    // pino turns a line into text here, after any mixin, and `this` is the logger that writes it.
    [asJson]: method(function (this: Logger, fields: Line, ...rest: unknown[]): string {
      const [writer, line] = complete(this, settings, ids(), fields);
      return serialize.call(writer, line, ...rest);
    }),
    setBindings: method(function (this: Logger, bindings: Fields): void {
      rebind(this, bindings);
      if (this === view) bindInScope(configured, bindings);
    }),
    level: {
      configurable: true,
      get(this: Logger): string {
        return Reflect.get(logger, 'level', this === view ? configured : this);
      },
      set(this: Logger, level: string): void {
        Reflect.set(logger, 'level', level, this === view ? configured : this);
      },
    },
  });
}

/** On a logger that all requests share, one request's bindings would stand in the lines of the others. */
function bindInScope(logger: Logger, bindings: Fields): void {
  const scope = scopeIn(activeContext());
  if (scope) scope.bindings = merge(scope.bindings, { ...bindings });
  else rebind(logger, bindings);
}

function method(value: AnyFunction): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

/** Returns the line with the ids and the attributes, and the logger that is to write it. */
function complete(logger: Logger, settings: PinoSettings, ids: Line, fields: Line): [Logger, Line] {
  const line = { ...ids, ...fields };
  const attributes = attributesOf(scopeIn(activeContext()));
  try {
    if (attributes) new LineKeys(logger, settings).addAttributes(line, attributes, fields);
  } catch (error) {
    warnOfLogger(error);
  }
  return [isFlat(logger) ? makeWayFor(ids, logger) : logger, line];
}
