// pino writes a logger's bindings before each line as ready-made text. A binding such as `event`
// would stand beside the line's own key, so it is taken out of that text and passed with each line.
import type { Logger } from 'pino';
import type { Fields } from '../../contract/types.js';

export type Line = Record<string, unknown>;

/** Returns the logger without its bindings for `keys`, and those bindings if it has any. */
export function unbind(logger: Logger, keys: readonly string[]): [Logger, Fields?] {
  // Each copy of pino has a symbol of its own for the text.
  const symbol = Object.getOwnPropertySymbols(logger).find(
    (it) => it.description === 'pino.chindings',
  );
  const text: string = symbol ? Reflect.get(logger, symbol) : '';
  if (!symbol || !keys.some((key) => text.includes(`"${key}":`))) return [logger];
  const bindings = Object.entries(JSON.parse(`{${text.slice(1)}}`));
  const rest = JSON.stringify(Object.fromEntries(bindings.filter(([key]) => !keys.includes(key))));
  return [
    Object.assign(Object.create(logger), {
      [symbol]: rest === '{}' ? '' : `,${rest.slice(1, -1)}`,
    }),
    Object.fromEntries(bindings.filter(([key]) => keys.includes(key))),
  ];
}

/** Adds the bindings to the line. One whose key the line has, with another value, gets `field_`. */
export function rebind(line: Line, bindings: Fields | undefined): Line {
  for (const key in bindings) {
    const isTaken = key === 'call' || (key in line && line[key] !== bindings[key]);
    line[isTaken ? `field_${key}` : key] = bindings[key];
  }
  return line;
}
