// The MongoDB driver, and Mongoose.
import { read } from '@callwrap/core/internal';

const NAMES = new Set<unknown>([
  ...['MongoNetworkError', 'MongoNetworkTimeoutError', 'MongoOperationTimeoutError'],
  ...['MongoServerSelectionError', 'MongooseServerSelectionError'],
  ...['MongoWaitQueueTimeoutError', 'MongoPoolClearedError', 'PoolClearedOnNetworkError'],
]);

const LABELS = new Set<unknown>([
  'TransientTransactionError',
  'RetryableWriteError',
  'RetryableError',
]);

const SERVER_CODES = new Set<unknown>([
  // The driver retries reads on these: the host is unreachable, shutting down or not the primary.
  ...[6, 7, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436],
  // LockTimeout, MaxTimeMSExpired and WriteConflict.
  ...[24, 50, 112],
]);

export function isTransientMongodb(error: unknown): boolean {
  const name = read(error, 'name');
  if (NAMES.has(name)) return true;
  if (typeof name !== 'string' || !name.startsWith('Mongo')) return false;
  const labels = read(error, 'errorLabels');
  return (
    SERVER_CODES.has(read(error, 'code')) ||
    (Array.isArray(labels) && labels.some((label) => LABELS.has(label))) ||
    // Mongoose buffers operations while it has no connection.
    (name === 'MongooseError' &&
      / buffering timed out after \d+ms$/.test(`${read(error, 'message')}`))
  );
}
