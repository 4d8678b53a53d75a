// Headers as alternating names and values, as in `rawHeaders`. A name to find is in lower case.

export function indexOfHeader(list: readonly unknown[], name: string): number {
  return list.findIndex((each, at) => at % 2 === 0 && String(each).toLowerCase() === name);
}

export function headerIn(list: readonly unknown[], name: string): unknown {
  const at = indexOfHeader(list, name);
  return at < 0 ? undefined : list[at + 1];
}
