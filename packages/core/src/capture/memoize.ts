const MAX_REMEMBERED = 1000;

/** Keys repeat from one value to the next, and judging one takes several patterns. */
export function memoize<T>(compute: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>();
  return (key) => {
    let result = results.get(key);
    if (result === undefined) {
      result = compute(key);
      if (results.size >= MAX_REMEMBERED) results.clear();
      results.set(key, result);
    }
    return result;
  };
}
