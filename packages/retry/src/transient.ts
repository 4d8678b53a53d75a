import { CallwrapError, isCancellation } from '@callwrap/core';
import { chainOf, read, statusOf } from './shapes.js';

/** 529 is what some APIs answer when they are overloaded. */
const STATUSES = new Set<unknown>([408, 425, 429, 500, 502, 503, 504, 529]);

// ENOTFOUND is left out: a name that does not exist is a mistake, and a resolver's bad moment is EAI_AGAIN.
const CODES = new Set<unknown>([
  ...['ECONNRESET', 'ECONNREFUSED', 'ECONNABORTED', 'ETIMEDOUT', 'EPIPE', 'EAI_AGAIN'],
  ...['ENETDOWN', 'ENETUNREACH', 'EHOSTDOWN', 'EHOSTUNREACH'],
  ...[
    'UND_ERR_SOCKET',
    'UND_ERR_CONNECT_TIMEOUT',
    'UND_ERR_HEADERS_TIMEOUT',
    'UND_ERR_BODY_TIMEOUT',
  ],
]);

/** DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED, ABORTED and UNAVAILABLE. */
const GRPC_CODES = new Set<unknown>([4, 8, 10, 14]);

// AWS sends most of these with status 400.
const AWS_NAMES =
  /Throttl|^(?:SlowDown|BandwidthLimitExceeded|LimitExceededException|PriorRequestNotComplete|ProvisionedThroughputExceededException|RequestLimitExceeded|RequestTimeout(?:Exception)?|TooManyRequestsException|TransactionInProgressException)$/;

/** OpenAI-style clients leave `name` as Error, so these are class names. */
const CONNECTION_CLASSES = new Set<unknown>(['APIConnectionError', 'APIConnectionTimeoutError']);

/** True or false where the link settles it, and `undefined` where its cause has to. */
function judge(link: unknown): boolean | undefined {
  if (isCancellation(link)) return false;
  if (link instanceof CallwrapError) return link.retryable;
  const name = read(link, 'name');
  const code = read(link, 'code');
  // A 429 that no waiting cures.
  if (code === 'insufficient_quota') return false;
  if (read(link, '$metadata') && (read(link, '$retryable') || AWS_NAMES.test(String(name))))
    return true;
  // Before the status, since a connection can break after a 200 has arrived.
  if (CODES.has(code) || name === 'TimeoutError') return true;
  if (typeof code === 'number' && typeof read(link, 'details') === 'string')
    return GRPC_CODES.has(code);
  if (CONNECTION_CLASSES.has(read(link, 'constructor', 'name'))) return true;
  const status = statusOf(link);
  return status === undefined ? undefined : STATUSES.has(status);
}

/** Whether an error or a response says that the same request may succeed later. It never throws. */
export function isTransient(errorOrResponse: unknown): boolean {
  try {
    for (const link of chainOf(errorOrResponse)) {
      const verdict = judge(link);
      if (verdict !== undefined) return verdict;
    }
  } catch {
    // A revoked proxy.
  }
  return false;
}
