// Where HTTP and RPC clients keep a failure's status and headers.

/** A property of anything at all; `undefined` where reading it fails. */
export function read(value: unknown, ...path: string[]): unknown {
  try {
    return path.reduce(
      (holder, key) => (holder as Record<string, unknown> | undefined)?.[key],
      value,
    );
  } catch {
    return undefined;
  }
}

/** fetch, undici and OpenAI-style clients describe a response on the value itself; axios, got and ky on `response`; AWS on `$response`. */
function responsesOf(value: unknown): unknown[] {
  return [value, read(value, 'response'), read(value, '$response')];
}

export function statusOf(value: unknown): number | undefined {
  const candidates = responsesOf(value).flatMap((response) => [
    read(response, 'status'),
    read(response, 'statusCode'),
  ]);
  return [...candidates, read(value, '$metadata', 'httpStatusCode')].find(
    (status): status is number => typeof status === 'number' && status >= 100 && status < 600,
  );
}

/** A header's lines. `name` is in lower case. gRPC's trailers, in `metadata`, count as headers. */
export function headerLinesOf(value: unknown, name: string): string[] {
  const holders = [
    ...responsesOf(value).map((response) => read(response, 'headers')),
    read(value, 'metadata'),
  ];
  for (const headers of holders) {
    const lines = [lookUp(headers, name)]
      .flat()
      .filter((line) => typeof line === 'string' || typeof line === 'number');
    if (lines.length > 0) return lines.map((line) => String(line).trim());
  }
  return [];
}

export function headerOf(value: unknown, name: string): string | undefined {
  return headerLinesOf(value, name)[0];
}

/** A decimal number that is not negative. `Number` alone would take "", "1e3" and "0x10". */
export function numberIn(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+(?:\.\d+)?$/.test(text) ? Number(text) : undefined;
}

function lookUp(headers: unknown, name: string): unknown {
  if (typeof headers !== 'object' || headers === null) return undefined;
  try {
    const get = read(headers, 'get');
    if (typeof get === 'function') return get.call(headers, name);
    return read(headers, Object.keys(headers).find((key) => key.toLowerCase() === name) ?? name);
  } catch {
    return undefined;
  }
}
