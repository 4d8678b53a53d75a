// Works out the path of a mount whose declaration was not seen, because it came before the start or
// in a bundle. Before router 2.3, a layer keeps only what its path was compiled to.

type Matcher = (text: string) => { params: Record<string, string | string[]> } | false;

interface CompiledLayer {
  /** Express 4. */
  regexp?: RegExp;
  keys?: { name: string | number }[];
  /** Router 2.0 to 2.2, with one for each item of an array. */
  matchers?: Matcher[];
}

/** Stands for a mount of which nothing is known but a client's text. */
const UNKNOWN = '/*';
/** How many places are tried for a value that occurs several times in a path. */
const MAX_TRIES = 100;
/** How Express 4 ends the expression for a mount. */
const MOUNT_END = /\\\/\?\(\?=\\\/\|\$\)$/;
/** An escaped character, a character class, a group's opening, or any other character. */
const TOKEN = /\\.|\[(?:\\.|[^\]\\])*\]|\(\?(?:[:=!]|<[=!])|./gs;

/** Splits an expression into its alternatives, with each capturing group replaced by its name. */
function alternativesOf({ source }: RegExp, names: (string | number)[]): string[] {
  const alternatives = [''];
  const groups: string[] = [];
  for (const token of source.match(TOKEN) ?? []) {
    const isInCapture = groups.includes('(');
    if (token === ')') groups.pop();
    else if (token.startsWith('(')) groups.push(token);
    const name = token === '(' ? names.shift() : undefined;
    if (isInCapture) continue;
    if (token === '|' && groups.length === 0) alternatives.push('');
    else if (name === undefined) alternatives[alternatives.length - 1] += token;
    else alternatives[alternatives.length - 1] += typeof name === 'number' ? '*' : `:${name}`;
  }
  return alternatives;
}

function decompile(regexp: RegExp, keys: CompiledLayer['keys'] = []): unknown {
  const names = keys.map(({ name }) => name);
  const alternatives = alternativesOf(regexp, names);
  // A RegExp that the application gave is used as it is.
  if (!alternatives.every((each) => MOUNT_END.test(each))) return regexp;
  return alternatives.map((each) =>
    each
      .slice(1)
      .replace(MOUNT_END, '')
      .replace(/\(\?:([^()]*)\)/g, '$1')
      .replace(/\\([/.])/g, '$1'),
  );
}

/**
 * Puts each parameter's name in the place of its value. The matcher must then give each parameter
 * that name, which proves that the rest of the text is literal in the declared path.
 */
function withNames(matcher: Matcher, text: string): string {
  const valueIn = (path: string, name: string): string => {
    // Escaped, so that the matcher's decoding gives the text as it stands.
    const match = matcher(path.replaceAll('%', '%25'));
    return match ? [match.params[name]].flat().join('/') : '';
  };
  const lower = text.toLowerCase();
  let path = matcher(lower) ? lower : text;
  for (const [name, given] of Object.entries((matcher(path) || { params: {} }).params)) {
    const placeholder = `${Array.isArray(given) ? '*' : ':'}${name}`;
    const value = valueIn(path, name);
    let found: string | undefined;
    for (let at = path.indexOf(value), tries = 0; at >= 0 && tries < MAX_TRIES && !found; tries++) {
      const candidate = path.slice(0, at) + placeholder + path.slice(at + value.length);
      if (valueIn(candidate, name) === placeholder) found = candidate;
      at = path.indexOf(value, at + 1);
    }
    if (!found) return UNKNOWN;
    path = found;
  }
  return path;
}

/** A layer has one path for each matcher and set of optional parameters, whatever clients send. */
function probe(matchers: Matcher[], text: string, known: Map<string, unknown>): unknown {
  for (const [index, matcher] of matchers.entries()) {
    const match = text !== '' && matcher(text);
    if (!match) continue;
    // Only a RegExp's parameters have a prototype, and a RegExp can match any text without one.
    if (Object.getPrototypeOf(match.params)) return UNKNOWN;
    const key = `${index} ${Object.keys(match.params)}`;
    if (!known.has(key)) known.set(key, withNames(matcher, text));
    return known.get(key);
  }
  return text === '' ? '' : UNKNOWN;
}

const recovered = new WeakMap<object, Map<string, unknown>>();

/** Returns a path, a RegExp or an array. `text` is what the mount has matched. */
export function recoverPath(layer: object, text: string): unknown {
  const { regexp, keys, matchers = [] } = layer as CompiledLayer;
  const known = recovered.get(layer) ?? new Map<string, unknown>();
  recovered.set(layer, known);
  if (!regexp) return probe(matchers, text, known);
  if (!known.has('')) known.set('', text === '' && !keys?.length ? '' : decompile(regexp, keys));
  return known.get('');
}
