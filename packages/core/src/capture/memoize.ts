const MAX_REMEMBERED = 1000;

/** A bounded cache for facts about keys, which repeat often and take several patterns to classify. */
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
