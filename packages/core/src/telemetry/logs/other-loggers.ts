// A logger that is not pino gets a pino logger in front of it. The rest of core then knows one kind,
// `currentLogger()` keeps its type, and the lines become OTLP log records like any others.
import { Console } from 'node:console';
import { types } from 'node:util';
import { type Logger, levels, pino } from 'pino';
import type { Level, Unchecked } from '../../contract/types.js';
import { defaultLevel } from './default-logger.js';
import { LEVELS, levelNames } from './level-names.js';

/** winston, `console`, or any logger whose methods take a message and then fields. */
export type MessageLogger = {
  error(message: string, fields: Unchecked): unknown;
} & (
  | { info(message: string, fields: Unchecked): unknown }
  | { log(message: string, fields: Unchecked): unknown }
);

type Send = (name: string, message: string, fields: object) => unknown;

/** Children inherit it, so a line finds its way from any of them. */
const FORWARD = Symbol('forward');

const fronts = new WeakMap<object, Logger>();
let base: Logger | undefined;

function createBase(): Logger {
  const stream = {
    [Symbol.for('pino.metadata')]: true,
    write(this: Unchecked, json: string): void {
      const { level, message = '', ...fields } = JSON.parse(json);
      this.lastLogger[FORWARD](levels.labels[this.lastLevel], message, fields);
    },
  };
  return pino({ level: 'trace', base: null, timestamp: false, messageKey: 'message' }, stream);
}

function senderFor(logger: Unchecked, isWinston: boolean): Send {
  // winston's other forms would take a `%` in the message for a placeholder, and drop the fields.
  if (isWinston) return (level, message, fields) => logger.log({ ...fields, level, message });
  if (logger instanceof Console) {
    return (name, message, fields) => Reflect.get(logger, name).call(logger, '%s', message, fields);
  }
  // bunyan takes the fields first.
  if (logger.addSerializers) return (name, message, fields) => logger[name](fields, '%s', message);
  return (name, message, fields) => logger[name](message, fields);
}

function createFront(logger: Unchecked, onFault: (error: unknown) => void): Logger {
  const isWinston = typeof logger.log === 'function' && 'transports' in logger;
  // `console.trace` prints a stack.
  const has = (name: string): boolean =>
    typeof logger[name] === 'function' && name !== 'trace' && !(isWinston && name === 'log');
  const names = levelNames(has);
  const send = senderFor(logger, isWinston);

  /** The level of a logger that has none of its own, once it has been set. */
  let minimum: string | undefined;
  const isLevelEnabled = (level: Level): boolean => {
    if (!has(names[level])) return false;
    if (logger.isLevelEnabled) return logger.isLevelEnabled(names[level]);
    return (levels.values[level] as number) >= (levels.values[minimum ?? defaultLevel()] as number);
  };
  const forward = (level: Level, message: string, fields: object): void => {
    const sent = isLevelEnabled(level) && send(names[level], message, fields);
    if (types.isPromise(sent)) sent.catch(onFault);
  };
  base ??= createBase();
  const pinos = base;
  const front = Object.assign(base.child({}), {
    isLevelEnabled,
    bindings(): object {
      return { ...pinos.bindings.call(this), ...logger.defaultMeta };
    },
    [FORWARD]: forward,
  });
  // The front passes every level, and leaves the choice to `isLevelEnabled`.
  return Object.defineProperty(front, 'level', {
    set(this: Logger, level: string): void {
      // pino checks the name on a child. A child of the front keeps a level of its own.
      Reflect.set(pinos, 'level', level, this === front ? pinos.child({}) : this);
      if (this !== front) return;
      if (logger.isLevelEnabled) logger.level = names[level as Level] ?? level;
      else minimum = level;
    },
    get(this: Logger): string {
      if (this !== front) return Reflect.get(pinos, 'level', this);
      return LEVELS.find(isLevelEnabled) ?? 'silent';
    },
  });
}

/** `onFault` gets the rejection of an asynchronous method. */
export function pinoInFrontOf(logger: object, onFault: (error: unknown) => void): Logger {
  const front = fronts.get(logger) ?? createFront(logger, onFault);
  fronts.set(logger, front);
  return front;
}
