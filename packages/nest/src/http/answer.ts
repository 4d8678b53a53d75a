/** The response for an HTTP client. It reveals no function name, key or value. */
export interface HttpAnswer {
  readonly status: number;
  /** `retry-after`, in whole seconds, if the policy knows how long the client should wait. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: { readonly statusCode: number; readonly message: string };
}

const MESSAGES = {
  400: 'Bad Request',
  403: 'Forbidden',
  429: 'Too Many Requests',
  503: 'Service Unavailable',
  504: 'Gateway Timeout',
} as const;

/** Errors are matched by code, so that those from another copy of callwrap match too. */
function statusOf(error: Error): keyof typeof MESSAGES | undefined {
  switch (Reflect.get(error, 'code')) {
    case 'CALLWRAP_RATE_LIMITED':
      return 429;
    case 'CALLWRAP_RATE_LIMIT_STORE_UNAVAILABLE':
    case 'CALLWRAP_CONCURRENCY_LIMITED':
    case 'CALLWRAP_CIRCUIT_OPEN':
      return 503;
    case 'CALLWRAP_TIMEOUT':
      return 504;
    // A bad result and a broken check are the server's faults, like any other error.
    case 'CALLWRAP_INVALID':
      return Reflect.get(error, 'subject') === 'args' ? 400 : undefined;
    case 'CALLWRAP_FORBIDDEN':
      return Reflect.get(error, 'reason') === 'refused' ? 403 : undefined;
    default:
      return undefined;
  }
}

/** Returns the response to a policy's refusal or timeout, and `undefined` for any other error. */
export function httpAnswer(error: unknown): HttpAnswer | undefined {
  const status = statusOf(Object(error));
  if (!status) return undefined;
  const { retryAfterMs = Number.NaN } = error as { retryAfterMs?: number };
  // It is at least 1, since 0 would make the client retry at once.
  const seconds = Math.max(1, Math.ceil(retryAfterMs / 1000));
  return {
    status,
    headers: Number.isSafeInteger(seconds) ? { 'retry-after': String(seconds) } : {},
    body: { statusCode: status, message: MESSAGES[status] },
  };
}
