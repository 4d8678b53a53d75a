// pino writes a logger's bindings before each line as ready-made text. A binding such as `event`
// would stand beside the line's own key, so it is renamed in a copy of that text.
import type { Logger } from 'pino';
import { pinoSetting, pinoSymbol } from './pino-settings.js';

export type Line = Record<string, unknown>;

/** A logger that only looks like pino has nothing under the key. */
const NO_KEY = Symbol('no bindings');

export const bindingsKeyOf = (logger: Logger): symbol =>
  pinoSymbol(logger, 'pino.chindings') ?? NO_KEY;

const bindingsText = (logger: Logger): string => Reflect.get(logger, bindingsKeyOf(logger)) ?? '';

/** Whether the logger may be bound to one of `keys`. A nested key matches too. */
export function mayBind(logger: Logger, keys: readonly string[]): boolean {
  const text = bindingsText(logger);
  return keys.some((key) => text.includes(`"${key}":`));
}

/** Whether the fields of a line stand beside the bindings, and not under a key of their own. */
export function isFlat(logger: Logger): boolean {
  return !pinoSetting(logger, 'pino.nestedKey');
}

const STRING = /"(?:[^"\\]|\\.)*"/;
const TOKENS = new RegExp(`${STRING.source}|[{}[\\],]`, 'g');

/** Splits `,"a":1,"b":[2,3]` into `,"a":1` and `,"b":[2,3]`. Parsing it would round big integers. */
function membersOf(text: string): string[] {
  const starts: number[] = [];
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(TOKENS)) {
    if (token === ',' && depth === 0) starts.push(index);
    else if (token === '{' || token === '[') depth++;
    else if (token === '}' || token === ']') depth--;
  }
  return starts.map((start, i) => text.slice(start, starts[i + 1]));
}

/** Returns a logger whose bindings leave the line its keys. They get `field_`, or go if they are equal. */
export function makeWayFor(line: Line, logger: Logger): Logger {
  const keys = Object.keys(line);
  if (!mayBind(logger, keys)) return logger;
  const members = membersOf(bindingsText(logger)).map((member) => {
    const key = keys.find((each) => member.startsWith(`,"${each}":`));
    if (key === undefined) return member;
    return member === `,"${key}":${JSON.stringify(line[key])}` ? '' : `,"field_${member.slice(2)}`;
  });
  return Object.assign(Object.create(logger), { [bindingsKeyOf(logger)]: members.join('') });
}

/** Bindings as pino has serialised them, by their quoted keys. */
export type Members = Readonly<Record<string, string>>;

function byKey(text: string): Members {
  return Object.fromEntries(membersOf(text).map((member) => [member.match(STRING)?.[0], member]));
}

export function serializeBindings(logger: Logger, bindings: object): Members {
  const unbound = { [bindingsKeyOf(logger)]: '', onChild(): void {} };
  return byKey(bindingsText(Object.assign(Object.create(logger), unbound).child(bindings ?? {})));
}

/** The bindings that `child` has beyond those of `parent`. */
export function ownBindings(child: Logger, parent: Logger): Members {
  const inherited = membersOf(bindingsText(parent));
  return byKey(
    membersOf(bindingsText(child))
      .filter((it) => !inherited.includes(it))
      .join(''),
  );
}

/** Like pino's `setBindings`, but a key that is bound already is replaced, and not written twice. */
export function rebind(logger: Logger, members: Members): Logger {
  const all = { ...byKey(bindingsText(logger)), ...members };
  return Object.assign(logger, { [bindingsKeyOf(logger)]: Object.values(all).join('') });
}
