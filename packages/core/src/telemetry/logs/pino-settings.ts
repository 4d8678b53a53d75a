// pino has no getters for most of its options. Those that every line depends on are learnt from how
// a logger behaves, and the rest are read through pino's private symbols where they can be found.
import type { Logger } from 'pino';
import type { AnyFunction, Unchecked } from '../../contract/types.js';
import { type LevelNames, levelNames } from './level-names.js';

const FORMATTERS = Symbol.for('pino.formatters');
const SERIALIZERS = Symbol.for('pino.serializers');
const HOOKS = Symbol.for('pino.hooks');

/** What pino reads of any logged object, to see whether it is a request or a response. */
const SNIFFED = ['method', 'setHeader'];

const symbols = new Map<string, symbol>();

/** Finds one of pino's private symbols by its description, as each copy of pino has its own. */
export function pinoSymbol(logger: object, description: string): symbol | undefined {
  const known = symbols.get(description);
  if (known && known in logger) return known;
  for (let owner: object | null = logger; owner; owner = Object.getPrototypeOf(owner)) {
    const found = Object.getOwnPropertySymbols(owner).find((it) => it.description === description);
    if (found) return symbols.set(description, found).get(description);
  }
  return undefined;
}

export function pinoSetting<T>(logger: object, description: string): T | undefined {
  return Reflect.get(logger, pinoSymbol(logger, description) ?? '');
}

export function formattersOf(logger: Logger): Record<'level' | 'log', Unchecked> | undefined {
  return Reflect.get(logger, FORMATTERS);
}

export function serializersOf(logger: Logger): Record<string, AnyFunction | undefined> {
  return Reflect.get(logger, SERIALIZERS) ?? {};
}

/**
 * Begins to log `logged` and stops before anything is written. It returns the object that pino would
 * have written. The application's hooks and listeners do not run, and `hooks` take their place.
 */
export function dryRun(logger: Logger, level: string, logged: object, hooks = {}): object {
  let reached = {};
  const stop = (line: object): never => {
    reached = line;
    throw stop;
  };
  // A logger that only looks like pino could not be stopped before it writes.
  if (!formattersOf(logger)) return reached;
  try {
    const quiet = { [HOOKS]: hooks, emit: (): boolean => false, onChild: (): void => {} };
    const parent: Logger = Object.assign(Object.create(logger), quiet);
    const child = parent.child({}, { formatters: { log: stop } });
    child.level = level;
    Reflect.get(child, level).call(child, logged);
  } catch {
    // This is normally `stop`. After any other error, the caller falls back on pino's defaults.
  }
  return reached;
}

/** A logged object may bring its own message, so pino looks for the message key in it. */
function messageKeyOf(logger: Logger, level: string): string {
  let messageKey = 'msg';
  const get = (_: object, key: string | symbol): undefined => {
    if (typeof key !== 'string' || SNIFFED.includes(key)) return;
    messageKey = key;
    throw get;
  };
  dryRun(logger, level, new Proxy({}, { get }));
  return messageKey;
}

/** What a logger has in common with its children. Each key is learnt when a line first needs it. */
export class PinoSettings {
  readonly levels: LevelNames;
  #errorKey: string | undefined;
  #ownKeys: string[] | undefined;

  constructor(readonly logger: Logger) {
    const values = logger.levels?.values;
    this.levels = levelNames((name) => !values || Object.hasOwn(values, name), values);
  }

  /** An error that is logged by itself goes under this key. */
  get errorKey(): string {
    if (this.#errorKey) return this.#errorKey;
    const error = new Error('callwrap is looking for the errorKey');
    const line = dryRun(this.logger, this.levels.error, error);
    this.#errorKey = Object.entries(line).find(([, value]) => value === error)?.[0] ?? 'err';
    return this.#errorKey;
  }

  /** What the logger calls the error, the message and the level, such as `message` and `severity`. */
  get ownKeys(): string[] {
    const { logger } = this;
    const level = this.levels.error;
    this.#ownKeys ??= [
      this.errorKey,
      messageKeyOf(logger, level),
      ...Object.keys(formattersOf(logger)?.level?.(level, logger.levels.values[level]) ?? {}),
    ];
    return this.#ownKeys;
  }
}

const families = new WeakMap<object, PinoSettings>();

export function settingsOf(logger: Logger): PinoSettings {
  // Children share their parent's `levels`, so a logger for each request costs nothing more.
  const family = logger.levels ?? logger;
  if (!families.has(family)) families.set(family, new PinoSettings(logger));
  return families.get(family) as PinoSettings;
}
