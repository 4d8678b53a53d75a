// Puts a user's fields and attributes in a line, so that no key stands twice.
import type { Logger } from 'pino';
import type { Fields } from '../../contract/types.js';
import type { Line } from './bindings.js';
import { type PinoSettings, serializersOf } from './pino-settings.js';

export const TRACE_KEYS: readonly string[] = ['trace_id', 'span_id', 'trace_flags'];
const OWN_KEYS = ['call', 'event', 'policy', 'duration_ms', 'err', ...TRACE_KEYS];
/** These include the keys that only some of our lines have. */
export const LINE_KEYS: readonly string[] = [
  ...OWN_KEYS,
  'wait_ms',
  'expected',
  'deferred',
  'suppressed_event',
  'count',
];
/** A user's field never takes these keys. With `socket`, pino could take the line for a request. */
const RESERVED = new Set([...OWN_KEYS, 'level', 'time', 'msg', 'pid', 'hostname', 'socket']);

/** The keys that one logger has in every line. A user's key that clashes gets the prefix `field_`. */
export class LineKeys {
  readonly #ofLogger: readonly string[];
  readonly #bound: Line;
  readonly #serializers: object;

  constructor(logger: Logger, settings: PinoSettings) {
    this.#ofLogger = settings.ownKeys;
    this.#bound = logger.bindings();
    this.#serializers = serializersOf(logger);
  }

  addFields(line: Line, fields: Fields): void {
    for (const key of Object.keys(fields)) line[this.#freeKey(key, line)] = fields[key];
  }

  /** An attribute is left out if the line's `own` fields have its key, or the logger has its value. */
  addAttributes(line: Line, attributes: Fields, own: Fields = {}): void {
    for (const key of Object.keys(attributes)) {
      const value = attributes[key];
      if (this.#bound[key] === value || Object.hasOwn(own, key)) continue;
      // If the configured logger is itself a `currentLogger()`, the line comes by twice.
      if (own[`field_${key}`] === value) continue;
      // The logger's serializer for a key such as `user` expects the application's own object.
      const hasSerializer = Object.hasOwn(this.#serializers, key) && !RESERVED.has(key);
      line[this.#freeKey(hasSerializer ? `field_${key}` : key, line)] = value;
    }
  }

  #freeKey(key: string, line: Line): string {
    // pino looks each key up in plain objects, so it also trips over `constructor` and the like.
    const isUsed = key in line || RESERVED.has(key) || this.#ofLogger.includes(key);
    if (!isUsed && !(key in this.#bound)) return key;
    // A binding that clashes with a key of the line has the prefix already.
    const isRenamed = isUsed && Object.hasOwn(this.#bound, key);
    return this.#freeKey(isRenamed ? `field_field_${key}` : `field_${key}`, line);
  }
}
