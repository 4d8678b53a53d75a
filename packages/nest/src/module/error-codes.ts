// Translates the error codes of gRPC, GraphQL and HTTP to HTTP statuses, which say who is at fault.
import { isObject, readData } from '@callwrap/core/internal';
import { HttpStatus } from '@nestjs/common';

/** In the order of their numbers, from 1. OpenTelemetry fails a server's span for just the 5xx here. */
const GRPC_CODES = {
  CANCELLED: 499,
  UNKNOWN: 500,
  INVALID_ARGUMENT: 400,
  DEADLINE_EXCEEDED: 504,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  PERMISSION_DENIED: 403,
  RESOURCE_EXHAUSTED: 429,
  FAILED_PRECONDITION: 400,
  ABORTED: 409,
  OUT_OF_RANGE: 400,
  UNIMPLEMENTED: 501,
  INTERNAL: 500,
  UNAVAILABLE: 503,
  DATA_LOSS: 500,
  UNAUTHENTICATED: 401,
};

/** Apollo's and Mercurius's codes for a bad request, besides those that gRPC or HTTP has too. */
const GRAPHQL_CODES = [
  'BAD_USER_INPUT',
  'GRAPHQL_PARSE_FAILED',
  'GRAPHQL_VALIDATION_FAILED',
  'OPERATION_RESOLUTION_FAILURE',
  'PERSISTED_QUERY_NOT_FOUND',
  'PERSISTED_QUERY_NOT_SUPPORTED',
  'MER_ERR_GQL_CSRF_PREVENTION',
  'MER_ERR_GQL_PERSISTED_QUERY_MISMATCH',
  'MER_ERR_GQL_PERSISTED_QUERY_NOT_FOUND',
  'MER_ERR_GQL_PERSISTED_QUERY_NOT_SUPPORTED',
  'MER_ERR_GQL_QUERY_DEPTH',
  'MER_ERR_GQL_SUBSCRIPTION_FORBIDDEN',
  'MER_ERR_GQL_VALIDATION',
  'MER_ERR_METHOD_NOT_ALLOWED',
];

function httpStatusOf(code: unknown): number | undefined {
  if (typeof code === 'number') return code >= 100 && code < 600 ? code : undefined;
  if (typeof code !== 'string') return undefined;
  if (GRAPHQL_CODES.includes(code)) return 400;
  const status = readData(GRPC_CODES, code) ?? readData(HttpStatus, code);
  return typeof status === 'number' && code !== 'OK' ? status : undefined;
}

/** The name of a gRPC code that is given by its number. Any other code comes back as it is. */
export function withGrpcName(code: unknown): unknown {
  return (typeof code === 'number' && Object.keys(GRPC_CODES)[code - 1]) || code;
}

/** The values of the fields in which applications put a code. */
export function codesIn(holder: unknown): unknown[] {
  if (!isObject(holder)) return [];
  return ['code', 'status', 'statusCode'].map((key) => readData(holder, key));
}

/** Returns `undefined` if none of the codes is known. Where they disagree, the server is at fault. */
export function whoseFault(codes: readonly unknown[]): 'client' | 'server' | undefined {
  const statuses = codes.flatMap((code) => httpStatusOf(code) ?? []);
  if (statuses.length === 0) return undefined;
  return statuses.every((status) => status < 500) ? 'client' : 'server';
}
