import { read } from '@callwrap/core/internal';
import { isTransientSqlCode } from './sql.js';

const CODES = new Set<unknown>([
  // The server is unreachable, has timed out (two codes) or has closed the connection.
  ...['P1001', 'P1002', 'P1008', 'P1017'],
  // The pool had no connection; a write conflict or a deadlock; too many connections.
  ...['P2024', 'P2034', 'P2037'],
]);

/** What a driver adapter calls the same failures. */
const KINDS = new Set<unknown>([
  ...['DatabaseNotReachable', 'SocketTimeout', 'ConnectionClosed'],
  ...['TransactionWriteConflict', 'TooManyConnections'],
]);

/** This code also covers a transaction that was used after its end, so the message decides. */
const TRANSACTION_FAILED = 'P2028';

export function isTransientPrisma(error: unknown): boolean {
  const code = read(error, 'code') ?? read(error, 'errorCode');
  // Every failure of a raw query has the same code. The database's own code is nested in `meta`.
  const reason = read(error, 'meta', 'driverAdapterError', 'cause');
  return (
    CODES.has(code) ||
    KINDS.has(read(reason, 'kind')) ||
    isTransientSqlCode(
      read(reason, 'originalCode') ?? (code === 'P2010' && read(error, 'meta', 'code')),
    ) ||
    (code === TRANSACTION_FAILED &&
      /Unable to start a transaction/.test(`${read(error, 'message')}`))
  );
}
