// Sockets, HTTP and the protocols on top of it.
import { headerOf, read, statusOf } from '@callwrap/core/internal';

// ENOTFOUND is left out, since it means that the name is wrong. A transient DNS fault is EAI_AGAIN.
const CONNECTION_CODES = new Set<unknown>([
  ...['ECONNRESET', 'ECONNREFUSED', 'ECONNABORTED', 'ETIMEDOUT', 'EPIPE', 'EAI_AGAIN'],
  ...['ENETDOWN', 'ENETRESET', 'ENETUNREACH', 'EHOSTDOWN', 'EHOSTUNREACH'],
  ...['ERR_SOCKET_CONNECTION_TIMEOUT', 'ERR_STREAM_PREMATURE_CLOSE'],
  'ERR_HTTP_CONTENT_LENGTH_MISMATCH',
  ...['ERR_HTTP2_GOAWAY_SESSION', 'ERR_HTTP2_INVALID_SESSION'],
  ...['UND_ERR_SOCKET', 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH'],
  ...['UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'],
]);

/**
 * These codes cover both transient and permanent faults, so the message decides. The transient
 * HTTP/2 errors (RFC 9113, section 7) are INTERNAL_ERROR (2), REFUSED_STREAM (7),
 * CANCEL (8) and ENHANCE_YOUR_CALM (11).
 */
const TRANSIENT_BY_CODE = new Map<unknown, RegExp>([
  ['ERR_HTTP2_STREAM_ERROR', /_(?:INTERNAL_ERROR|REFUSED_STREAM|CANCEL|ENHANCE_YOUR_CALM)$/],
  ['ERR_HTTP2_SESSION_ERROR', / code (?:2|7|8|11)$/],
  ['UND_ERR_INFO', /^HTTP\/2: stream (?:half-closed|closed before)/],
  // axios, for a body that was cut short.
  ['ERR_BAD_RESPONSE', /^stream has been aborted$/],
]);

/** OpenAI-style clients leave `name` as Error, so these are class names. */
const CONNECTION_CLASSES = new Set<unknown>(['APIConnectionError', 'APIConnectionTimeoutError']);

/** DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED, ABORTED and UNAVAILABLE. */
const GRPC_CODES = new Set<unknown>([4, 8, 10, 14]);

// AWS sends most of these with status 400.
const AWS_NAMES =
  /Throttl|^(?:SlowDown|BandwidthLimitExceeded|LimitExceededException|PriorRequestNotComplete|ProvisionedThroughputExceededException|RequestLimitExceeded|RequestTimeout(?:Exception)?|TooManyRequestsException|TransactionInProgressException)$/;

/** 529 is what some APIs answer when they are overloaded. */
const STATUSES = new Set<unknown>([408, 425, 429, 500, 502, 503, 504, 529]);

export function isTransientConnection(error: unknown): boolean {
  const code = read(error, 'code');
  return (
    CONNECTION_CODES.has(code) ||
    TRANSIENT_BY_CODE.get(code)?.test(String(read(error, 'message'))) ||
    CONNECTION_CLASSES.has(read(error, 'constructor', 'name'))
  );
}

export function isTransientResponse(error: unknown): boolean | undefined {
  const code = read(error, 'code');
  // This comes with status 429, but waiting does not help.
  if (code === 'insufficient_quota') return false;
  if (read(error, '$metadata')) {
    if (read(error, '$retryable') || AWS_NAMES.test(String(read(error, 'name')))) return true;
  }
  if (typeof code === 'number' && typeof read(error, 'details') === 'string')
    return GRPC_CODES.has(code);
  const status = statusOf(error);
  // A client that fails after a good status has arrived keeps the reason in `cause`.
  if (status === undefined || status < 400) return undefined;
  const advice = headerOf(error, 'x-should-retry');
  return advice === 'true' || (advice !== 'false' && STATUSES.has(status));
}
