import type { Logger } from 'pino';
import { bindsLikeItLogs } from './pino-settings.js';

export type Line = Record<string, unknown>;

/**
 * One function's children of one logger. pino turns a binding into text once, and a logged field on
 * every line, at about 60 ns each. So the commonest line has its constant fields bound.
 */
export class LineLoggers {
  readonly #name: string;
  readonly #mayBind: boolean;
  #general: Logger | undefined;
  #returned: Logger | undefined;
  #returnedSampled: Logger | undefined;

  constructor(
    readonly root: Logger,
    name: string,
  ) {
    this.#name = name;
    this.#mayBind = bindsLikeItLogs(root);
  }

  /** The child to write `line` with. What that child has bound is cleared from the line. */
  take(line: Line): Logger {
    if (line.event !== 'return' || !this.#mayBind) {
      this.#general ??= this.#child({});
      return this.#general;
    }
    line.event = undefined;
    if (line.trace_flags !== '01') {
      this.#returned ??= this.#child({ event: 'return' });
      return this.#returned;
    }
    line.trace_flags = undefined;
    this.#returnedSampled ??= this.#child({ event: 'return', trace_flags: '01' });
    return this.#returnedSampled;
  }

  #child(bindings: Line): Logger {
    // `err` is captured already; pino's serializer would copy it again and call its type Object.
    const serializers = { err: (captured: unknown): unknown => captured };
    return this.root.child({ call: this.#name, ...bindings }, { serializers });
  }
}
