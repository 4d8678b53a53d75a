import type { Logger } from 'pino';
import type { Fields, Level, Unchecked } from '../../contract/types.js';
import type { AttributeScope } from '../context/attribute-scope.js';
import { bindingsKeyOf, isFlat, type Line, makeWayFor, mayBind } from './bindings.js';
import { errorSerializerOf } from './error-serializer.js';
import { LEVELS } from './level-names.js';
import { LINE_KEYS, LineKeys } from './line-keys.js';
import { type Root, rootInScope, rootLogger, warnOfLogger } from './logger.js';

/** What a line has from its call. */
interface Extras {
  /** These two are a user's, already captured. They never replace a key of the line or the logger. */
  readonly fields?: Fields;
  readonly attributes?: Fields;
  readonly scope?: AttributeScope;
  /** Writes the line whatever the logger's level. */
  readonly isForced?: boolean;
}

const NO_EXTRAS: Extras = {};

/** Set while a line is written, since a destination that calls a decorated function would recurse. */
let writing = false;

/** One function's children of one logger. Each part is made when a line first needs it. */
class Children {
  /** A child keeps the bindings that its parent had, and in pino 9 also the level. */
  readonly #bindings: unknown;
  readonly #bindingsKey: symbol;
  readonly #level: string;
  /** Whether the logger may be bound to a key that our lines have too. */
  readonly mayClash: boolean;
  readonly #parent: Logger;
  #plain: Logger | undefined;
  #forErrors: Logger | undefined;
  #keys: LineKeys | undefined;
  #enabled: Map<string, Logger> | undefined;

  constructor(
    readonly root: Root,
    readonly name: string,
  ) {
    this.#bindingsKey = bindingsKeyOf(root.logger);
    this.#bindings = Reflect.get(root.logger, this.#bindingsKey);
    this.#level = root.logger.level;
    this.mayClash = mayBind(root.logger, LINE_KEYS);
    this.#parent = this.mayClash ? makeWayFor({ call: name }, root.logger) : root.logger;
  }

  isCurrent(logger: Logger): boolean {
    return (
      this.root.logger === logger &&
      this.#level === logger.level &&
      this.#bindings === (logger as Unchecked)[this.#bindingsKey]
    );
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

  get keys(): LineKeys {
    this.#keys ??= new LineKeys(this.root.logger, this.root.settings);
    return this.#keys;
  }

  /** Returns a child of `logger`, which is one of the two above, that has `level` enabled. */
  enabledAt(logger: Logger, level: string): Logger {
    const key = `${level} ${logger === this.#plain}`;
    this.#enabled ??= new Map();
    if (!this.#enabled.has(key)) this.#enabled.set(key, logger.child({}, { level }));
    return this.#enabled.get(key) as Logger;
  }
}

/** The log of one decorated function. It follows `configure`, and never throws. */
export class CallLog {
  #children: Children | undefined;

  constructor(readonly name: string) {}

  write(level: Level, line: Line, message: string, extras: Extras = NO_EXTRAS): void {
    const { fields, attributes, scope, isForced } = extras;
    if (writing) return;
    writing = true;
    try {
      const root = rootInScope(rootLogger(), scope);
      const children = this.#childrenOf(root);
      const hasError = line.err !== undefined;
      let logger = hasError ? children.forErrors : children.plain;
      let method = root.settings.levels[level];
      if (isForced) {
        logger = children.enabledAt(logger, method);
        // Only pino lets a child have a lower level. Another logger gets the line at the lowest it takes.
        const higher = LEVELS.slice(LEVELS.indexOf(level)).map((it) => root.settings.levels[it]);
        method = higher.find((it) => logger.isLevelEnabled(it)) ?? method;
      }
      const hasOtherKey = hasError && root.settings.errorKey !== 'err';
      if (hasOtherKey) {
        line[root.settings.errorKey] = line.err;
        delete line.err;
      }
      if ((children.mayClash || hasOtherKey) && isFlat(logger)) logger = makeWayFor(line, logger);
      if (fields) children.keys.addFields(line, fields);
      if (attributes) children.keys.addAttributes(line, attributes, fields);
      logger[method as Level](line, message);
    } catch (error) {
      warnOfLogger(error);
    } finally {
      writing = false;
    }
  }

  #childrenOf(root: Root): Children {
    if (root.isTemporary) return new Children(root, this.name);
    const known = this.#children;
    if (known?.isCurrent(root.logger)) return known;
    this.#children = new Children(root, this.name);
    return this.#children;
  }
}
