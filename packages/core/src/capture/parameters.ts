// Reads the names of a function's parameters from its source, since an argument has no other key.
import type { AnyFunction } from '../contract/types.js';

/** A longer list of parameters is read only this far. */
const MAX_SOURCE = 4000;

const SKIPPED = /\/\/.*|\/\*[\s\S]*?\*\/|(["'`])(?:\\.|(?!\1)[^\\])*\1/g;
const TOKENS = /[\p{ID_Continue}$]+|\.{3}|=>|\S/gu;

export interface Parameters {
  /** By position. A destructured parameter has no name. */
  readonly names: readonly (string | undefined)[];
  readonly rest: string | undefined;
}

function parse(source: string): Parameters {
  const start = /^class[\s{]/.test(source) ? source.search(/\bconstructor\s*\(/) : 0;
  const head = start < 0 ? '' : source.slice(start, start + MAX_SOURCE);
  const tokens = head.replace(SKIPPED, ' ').match(TOKENS) ?? [];
  const names: (string | undefined)[] = [];
  let rest: string | undefined;
  let depth = 0;
  let isInList = false;
  for (const [i, token] of tokens.entries()) {
    // An arrow function with one parameter needs no parentheses.
    if (token === '=>' && depth === 0) return { names: [tokens[i - 1]], rest };
    isInList ||= token === '(' && depth === 0;
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token) && --depth === 0 && isInList) break;
    const startsParameter = token === '(' || token === ',';
    if (!isInList || depth !== 1 || !startsParameter) continue;
    if (tokens[i + 1] === '...') rest = tokens[i + 2];
    else if (tokens[i + 1] !== ')') names.push(tokens[i + 1]?.match(/^[^[{].*/)?.[0]);
  }
  return { names, rest };
}

const known = new WeakMap<AnyFunction, Parameters>();

export function parametersOf(fn: AnyFunction): Parameters {
  const parameters = known.get(fn) ?? parse(Function.prototype.toString.call(fn));
  known.set(fn, parameters);
  return parameters;
}
