import { isCallwrapError, isCancellation, isTimeout } from '@callwrap/core';
import { withCauses } from '@callwrap/core/internal';
import { isTransientConnection, isTransientResponse } from './http.js';
import { isTransientMongodb } from './mongodb.js';
import { isTransientPrisma } from './prisma.js';
import { isTransientRedis } from './redis.js';
import { isTransientSql } from './sql.js';

/** Classifies one error of a chain of causes. Returns `undefined` if its cause has to decide. */
function classify(error: unknown): boolean | undefined {
  if (isCallwrapError(error)) return error.retryable;
  if (isTimeout(error)) return true;
  // ioredis calls a lost connection an AbortError.
  if (isCancellation(error)) return isTransientRedis(error);
  // The connection comes before the status, since it can break after a status has arrived.
  if (isTransientConnection(error)) return true;
  const answer = isTransientResponse(error) ?? isTransientSql(error);
  if (answer !== undefined) return answer;
  return (
    isTransientPrisma(error) || isTransientMongodb(error) || isTransientRedis(error) || undefined
  );
}

/** Whether an error or a response says that the same request may succeed later. It never throws. */
export function isTransient(errorOrResponse: unknown): boolean {
  try {
    for (const error of withCauses(errorOrResponse)) {
      const answer = classify(error);
      if (answer !== undefined) return answer;
    }
  } catch {
    // It is a revoked proxy.
  }
  return false;
}
