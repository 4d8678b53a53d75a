import type { Logger } from 'pino';
import { findSymbol } from '../capture/inspect.js';
import type { Fields, Level } from '../contract.js';
import { rootLogger } from './logger.js';
import { warnOnce } from './warnings.js';

export type Line = Record<string, unknown>;

// `socket` is here since pino takes an object with `method`, `headers` and `socket` for a request.
const OWN_KEYS = [
  ...['level', 'time', 'msg', 'pid', 'hostname', 'socket'],
  ...['call', 'event', 'policy', 'duration_ms', 'err', 'trace_id', 'span_id', 'trace_flags'],
];

/** What the logger calls the message and the level, such as `message` and `severity`. */
function renamedKeys(logger: Logger): string[] {
  const setting = (name: string): unknown => Reflect.get(logger, findSymbol(logger, name) ?? name);
  // pino keeps the start of each level's line as text.
  const starts = Object.values(setting('pino.lsCache') ?? {}).join();
  return [String(setting('pino.messageKey') ?? 'msg'), ...(starts.match(/[^"]+(?=":)/g) ?? [])];
}

/** Set while a line is written, since a destination that calls a decorated function would recurse. */
let writing = false;

/** The log of one decorated function. It follows `configure`, and never throws. */
export class CallLog {
  #root: Logger | undefined;
  #child: Logger | undefined;
  #taken: Set<string> | undefined;

  constructor(readonly name: string) {}

  /** `fields` are a user's, already captured. They never replace a key of the line or the logger. */
  write(level: Level, line: Line, message: string, fields?: Fields): void {
    if (writing) return;
    const root = rootLogger();
    writing = true;
    try {
      const logger = this.#childOf(root);
      if (fields) this.#merge(logger, line, fields);
      logger[level](line, message);
    } catch (error) {
      warnOnce(root, 'The logger', error);
    } finally {
      writing = false;
    }
  }

  #childOf(root: Logger): Logger {
    if (root !== this.#root || !this.#child) {
      // `err` is captured already; pino's serializer would copy it again and call its type Object.
      const serializers = { err: (captured: unknown): unknown => captured };
      this.#child = root.child({ call: this.name }, { serializers });
      this.#root = root;
      this.#taken = undefined;
    }
    return this.#child;
  }

  #merge(logger: Logger, line: Line, fields: Fields): void {
    this.#taken ??= new Set([
      ...OWN_KEYS,
      ...renamedKeys(logger),
      ...Object.keys(logger.bindings()),
    ]);
    for (const key of Object.keys(fields)) {
      // pino looks each key up in plain objects, so it also trips over `constructor` and the like.
      const clashes = this.#taken.has(key) || key in line;
      line[clashes ? `field_${key}` : key] = fields[key];
    }
  }
}
