/**
 * Returns the test for a pattern in which `*` is any text. It matches piece by piece, since a RegExp
 * with several `.*` would let a long text take seconds.
 */
export function globOf(pattern: string): (text: string) => boolean {
  const [first = '', ...between] = pattern.split('*');
  const last = between.pop();
  if (last === undefined) return (text) => text === first;
  return (text) => {
    if (!text.startsWith(first)) return false;
    let at = first.length;
    for (const piece of between) {
      const found = text.indexOf(piece, at);
      if (found < 0) return false;
      at = found + piece.length;
    }
    return text.slice(at).endsWith(last);
  };
}
