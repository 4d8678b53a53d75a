import type { Logger } from 'pino';
import type { Fields, Level } from '../../contract/types.js';
import { errorSerializerOf } from './error-serializer.js';
import { type Root, rootLogger, warnOfLogger } from './logger.js';

export type Line = Record<string, unknown>;

// `socket` is here since pino takes an object with `method`, `headers` and `socket` for a request.
const OWN_KEYS = [
  ...['level', 'time', 'msg', 'pid', 'hostname', 'socket'],
  ...['call', 'event', 'policy', 'duration_ms', 'err', 'trace_id', 'span_id', 'trace_flags'],
];

/** Set while a line is written, since a destination that calls a decorated function would recurse. */
let writing = false;

/** One function's children of one logger. Each part is made when a line first needs it. */
class Children {
  /** In pino 9 a child stays at the level that its parent had. */
  readonly level: string;
  #plain: Logger | undefined;
  #forErrors: Logger | undefined;
  #taken: Set<string> | undefined;

  constructor(
    readonly root: Root,
    readonly name: string,
  ) {
    this.level = root.logger.level;
  }

  get plain(): Logger {
    this.#plain ??= this.root.logger.child({ call: this.name });
    return this.#plain;
  }

  get forErrors(): Logger {
    if (this.#forErrors) return this.#forErrors;
    const { logger, settings } = this.root;
    const serializers = { [settings.errorKey]: errorSerializerOf(logger, settings.errorKey) };
    this.#forErrors = logger.child({ call: this.name }, { serializers });
    return this.#forErrors;
  }

  get taken(): Set<string> {
    const { logger, settings } = this.root;
    this.#taken ??= new Set([...OWN_KEYS, ...settings.ownKeys, ...Object.keys(logger.bindings())]);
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
      const logger = line.err === undefined ? children.plain : children.forErrors;
      if (line.err !== undefined && root.settings.errorKey !== 'err') {
        line[root.settings.errorKey] = line.err;
        delete line.err;
      }
      if (fields) merge(line, fields, children.taken);
      logger[root.settings.levels[level] as Level](line, message);
    } catch (error) {
      warnOfLogger(error);
    } finally {
      writing = false;
    }
  }

  #childrenOf(root: Root): Children {
    if (root.isPassing) return new Children(root, this.name);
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
