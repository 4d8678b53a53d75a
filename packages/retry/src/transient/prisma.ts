import { read } from '@callwrap/core/internal';
import { isTransientSqlCode } from './sql.js';

const CODES = new Set<unknown>([
  // The server is unreachable, timed out (two) or closed the connection.
  ...['P1001', 'P1002', 'P1008', 'P1017'],
  // The pool had no connection; a write conflict or a deadlock; too many connections.
  ...['P2024', 'P2034', 'P2037'],
]);

/** What a driver adapter calls the same failures. */
const KINDS = new Set<unknown>([
  ...['DatabaseNotReachable', 'SocketTimeout', 'ConnectionClosed'],
  ...['TransactionWriteConflict', 'TooManyConnections'],
]);

/** This code also stands for a transaction that was used after its end. */
const TRANSACTION_FAILED = 'P2028';

export function isTransientPrisma(link: unknown): true | undefined {
  const code = read(link, 'code') ?? read(link, 'errorCode');
  // Every failure of a raw query has one code, and the database's own is further down.
  const reason = read(link, 'meta', 'driverAdapterError', 'cause');
  const isMatch =
    CODES.has(code) ||
    KINDS.has(read(reason, 'kind')) ||
    isTransientSqlCode(
      read(reason, 'originalCode') ?? (code === 'P2010' && read(link, 'meta', 'code')),
    ) ||
    (code === TRANSACTION_FAILED &&
      /Unable to start a transaction/.test(`${read(link, 'message')}`));
  return isMatch || undefined;
}
