import type { Logger } from 'pino';
import type { AnyFunction, Fields } from '../../contract/types.js';
import { attributesOf, bindingsOf, merge } from '../context/attribute-scope.js';
import { scopeIn } from '../context/find-scope.js';
import { activeContext, activeSpan } from '../registry.js';
import {
  isFlat,
  type Line,
  makeWayFor,
  ownBindings,
  rebind,
  serializeBindings,
} from './bindings.js';
import { LineKeys } from './line-keys.js';
import { addTraceIds, rootLogger, warnOfLogger } from './logger.js';
import { type PinoSettings, pinoSymbol } from './pino-settings.js';

/**
 * The configured logger, with the ids of the active span and the attributes of `withAttributes` as each
 * line is written. Its `level` is that of the configured logger. Its `setBindings` holds for the
 * rest of the attribute scope, such as a request, and outside one for the process.
 */
export function currentLogger(): Logger {
  const { logger, settings } = rootLogger();
  const scopeAtStart = scopeIn(activeContext());
  const spanAtStart = activeSpan();
  // A callback may have lost the context in which its logger was taken.
  const ids = (): Line => addTraceIds({}, activeSpan() ?? spanAtStart);
  const asJson = pinoSymbol(logger, 'pino.asJson');
  // A logger that only looks like pino can get them only now, as bindings.
  if (!asJson) return logger.child({ ...attributesOf(scopeAtStart), ...ids() });

  const view: Logger = Object.create(logger);
  const serialize: AnyFunction = Reflect.get(logger, asJson);
  // The view's children inherit all of these. Their level and their bindings are their own.
  return Object.defineProperties(view, {
    // pino turns a line into text here, after any mixin, and `this` is the logger that writes it.
    [asJson]: method(function (this: Logger, fields: Line, ...rest: unknown[]): string {
      const [writer, line] = complete(this, view, settings, ids(), fields);
      return serialize.call(writer, line, ...rest);
    }),
    setBindings: method(function (this: Logger, bindings: Fields): void {
      const members = serializeBindings(this, bindings);
      // On a logger that requests share, one request's bindings would stand in the lines of the others.
      const scope = scopeIn(activeContext()) ?? scopeAtStart;
      if (this !== view || (scope && scope === scopeAtStart)) rebind(this, members);
      if (this !== view) return;
      if (scope) scope.bindings = merge(scope.bindings ?? {}, members);
      else rebind(logger, members);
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

/** Returns the line with the ids and the attributes, and `writer` with the scope's bindings. A child's own win. */
function complete(
  writer: Logger,
  view: Logger,
  settings: PinoSettings,
  ids: Line,
  fields: Line,
): [Logger, Line] {
  const line = { ...ids, ...fields };
  const scope = scopeIn(activeContext());
  const [attributes, bindings] = [attributesOf(scope), bindingsOf(scope)];
  const logger = bindings
    ? rebind(Object.create(writer), { ...bindings, ...ownBindings(writer, view) })
    : writer;
  try {
    if (attributes) new LineKeys(logger, settings).addAttributes(line, attributes, fields);
  } catch (error) {
    warnOfLogger(error);
  }
  return [isFlat(logger) ? makeWayFor(ids, logger) : logger, line];
}
