import type { Logger } from 'pino';
import type { Fields, Level } from '../../contract/types.js';
import { isFlat, type Line, makeWayFor, mayBind } from './bindings.js';
import { errorSerializerOf } from './error-serializer.js';
import { type Root, rootLogger, TRACE_KEYS, warnOfLogger } from './logger.js';

/** A user's field never takes these keys. With `socket`, pino could take the line for a request. */
const PINO_KEYS = ['level', 'time', 'msg', 'pid', 'hostname', 'socket'];
const OWN_KEYS = ['call', 'event', 'policy', 'duration_ms', 'err', ...TRACE_KEYS];
/** These include the keys that only some lines have. */
const LINE_KEYS = [...OWN_KEYS, 'wait_ms', 'expected', 'deferred', 'suppressed_event', 'count'];

/** Set while a line is written, since a destination that calls a decorated function would recurse. */
let writing = false;

/** One function's children of one logger. Each part is made when a line first needs it. */
class Children {
  /** In pino 9 a child stays at the level that its parent had. */
  readonly level: string;
  /** Whether the logger may be bound to a key that our lines have too. */
  readonly mayClash: boolean;
  readonly #parent: Logger;
  #plain: Logger | undefined;
  #forErrors: Logger | undefined;
  #taken: Set<string> | undefined;

  constructor(
    readonly root: Root,
    readonly name: string,
  ) {
    this.level = root.logger.level;
    this.mayClash = mayBind(root.logger, LINE_KEYS);
    this.#parent = this.mayClash ? makeWayFor({ call: name }, root.logger) : root.logger;
  }

  get plain(): Logger {
    this.#plain ??= this.#parent.child({ call: this.name });
    return this.#plain;
  }

  get forErrors(): Logger {
    if (this.#forErrors) return this.#forErrors;
    const { logger, settings } = this.root;
    const serializers = { [settings.errorKey]: errorSerializerOf(logger, settings.errorKey) };
    this.#forErrors = this.#parent.child({ call: this.name }, { serializers });
    return this.#forErrors;
  }

  get taken(): Set<string> {
    const { logger, settings } = this.root;
    this.#taken ??= new Set([
      ...PINO_KEYS,
      ...OWN_KEYS,
      ...settings.ownKeys,
      ...Object.keys(logger.bindings()),
    ]);
    return this.#taken;
  }
}

/** The log of one decorated function. It follows `configure`, and never throws. */
export class CallLog {
  #children: Children | undefined;

  constructor(readonly name: string) {}

  /** `fields` are a user's, already captured. They never replace a key of the line or the logger. */
  write(level: Level, line: Line, message: string, fields?: Fields): void {
    if (writing) return;
    writing = true;
    try {
      const root = rootLogger();
      const children = this.#childrenOf(root);
      const hasError = line.err !== undefined;
      let logger = hasError ? children.forErrors : children.plain;
      const hasOtherKey = hasError && root.settings.errorKey !== 'err';
      if (hasOtherKey) {
        line[root.settings.errorKey] = line.err;
        delete line.err;
      }
      if ((children.mayClash || hasOtherKey) && isFlat(logger)) logger = makeWayFor(line, logger);
      if (fields) merge(line, fields, children.taken);
      logger[root.settings.levels[level] as Level](line, message);
    } catch (error) {
      warnOfLogger(error);
    } finally {
      writing = false;
    }
  }

  #childrenOf(root: Root): Children {
    if (root.isTemporary) return new Children(root, this.name);
    const known = this.#children;
    if (known?.root.logger === root.logger && known.level === root.logger.level) return known;
    this.#children = new Children(root, this.name);
    return this.#children;
  }
}

function merge(line: Line, fields: Fields, taken: Set<string>): void {
  for (const key of Object.keys(fields)) {
    // pino looks each key up in plain objects, so it also trips over `constructor` and the like.
    const clashes = taken.has(key) || key in line;
    line[clashes ? `field_${key}` : key] = fields[key];
  }
}
