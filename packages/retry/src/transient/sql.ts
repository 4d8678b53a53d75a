// PostgreSQL and MySQL, through their drivers and the ORMs on top of those.
import { read } from '@callwrap/core/internal';

/** 08P01, a protocol violation, is left out: a wrong number of parameters causes it. */
const POSTGRES_STATES = new Set<unknown>([
  // The connection failed.
  ...['08000', '08001', '08003', '08004', '08006', '08007'],
  // A serialisation failure, an unknown outcome, a deadlock, and a lock that was not available.
  ...['40001', '40003', '40P01', '55P03'],
  // Too many connections; the server is shutting down, has crashed or is starting.
  ...['53300', '57P01', '57P02', '57P03'],
  // The server ended a session or a transaction that had lasted too long.
  ...['57P05', '25P03', '25P04'],
]);

/** Both a statement timeout and a request to cancel end in this state. */
const POSTGRES_CANCELLED = '57014';

const MYSQL_NUMBERS = new Set<unknown>([
  // A serialisation failure, a lock's timeout, a deadlock, and a lock under NOWAIT.
  ...[1020, 1205, 1213, 3572],
  // Too many connections or transactions.
  ...[1040, 1203, 1226, 1637],
  // A shutdown, a failed read or write, and a connection that was killed or idle.
  ...[1053, 1158, 1159, 1160, 1161, 1927, 4031],
  // A statement timeout, in MariaDB and in MySQL.
  ...[1969, 3024],
]);

const DRIVER_CODES = new Set<unknown>([
  // postgres.js. CONNECTION_ENDED and CONNECTION_DESTROYED mean that the program closed it.
  ...['CONNECTION_CLOSED', 'CONNECT_TIMEOUT'],
  // mysql2.
  ...['PROTOCOL_CONNECTION_LOST', 'PROTOCOL_SEQUENCE_TIMEOUT'],
  ...['POOL_CONNLIMIT', 'POOL_ENQUEUELIMIT', 'POOL_NONEONLINE'],
  ...['ER_LOCK_DEADLOCK', 'ER_LOCK_WAIT_TIMEOUT', 'ER_CON_COUNT_ERROR', 'ER_SERVER_SHUTDOWN'],
]);

const ORM_NAMES = new Set<unknown>([
  'KnexTimeoutError',
  'SequelizeConnectionAcquireTimeoutError',
  'SequelizeConnectionTimedOutError',
]);

/** These errors of pg and mysql2 have no code. */
const DRIVER_MESSAGES = new Set<unknown>([
  'Connection terminated unexpectedly',
  'Connection terminated due to connection timeout',
  'Client has encountered a connection error and is not queryable',
  'timeout exceeded when trying to connect',
  'timeout expired',
  'Query read timeout',
  "Can't add new command when connection is in closed state",
]);

/** Knex puts the statement and " - " before the message of the driver's own error. */
function driverMessage(error: unknown): string | undefined {
  const message = read(error, 'message');
  if (typeof message !== 'string') return undefined;
  const at = message.lastIndexOf(' - ');
  // A wrapper's message may end in a parameter, which is a user's text.
  return at < 0 || read(error, 'cause') ? message : message.slice(at + 3);
}

export function isTransientSql(error: unknown): boolean | undefined {
  const code = read(error, 'code');
  if (POSTGRES_STATES.has(code) || DRIVER_CODES.has(code)) return true;
  if (code === POSTGRES_CANCELLED) return /statement timeout$/.test(driverMessage(error) ?? '');
  if (typeof read(error, 'sqlState') === 'string') return MYSQL_NUMBERS.has(read(error, 'errno'));
  if (ORM_NAMES.has(read(error, 'name'))) return true;
  return (code === undefined && DRIVER_MESSAGES.has(driverMessage(error))) || undefined;
}

/** For a code that comes without its error: PostgreSQL's state, or MySQL's number as text. */
export function isTransientSqlCode(code: unknown): boolean {
  return (
    POSTGRES_STATES.has(code) ||
    (typeof code === 'string' && code.length === 4 && MYSQL_NUMBERS.has(Number(code)))
  );
}
