import { isCallwrapError, isCancellation, isTimeout } from '@callwrap/core';
import { withCauses } from '@callwrap/core/internal';
import { isTransientConnection, isTransientResponse } from './http.js';
import { isTransientMongodb } from './mongodb.js';
import { isTransientPrisma } from './prisma.js';
import { isTransientRedis } from './redis.js';
import { isTransientSql } from './sql.js';

/** True or false where the link settles it, and `undefined` where its cause has to. */
function classify(link: unknown): boolean | undefined {
  if (isCallwrapError(link)) return link.retryable;
  if (isTimeout(link)) return true;
  // ioredis calls a lost connection an AbortError.
  if (isCancellation(link)) return isTransientRedis(link) ?? false;
  // The connection comes before the status, since it can break after a status has arrived.
  return (
    isTransientConnection(link) ??
    isTransientResponse(link) ??
    isTransientSql(link) ??
    isTransientPrisma(link) ??
    isTransientMongodb(link) ??
    isTransientRedis(link)
  );
}

/** Whether an error or a response says that the same request may succeed later. It never throws. */
export function isTransient(errorOrResponse: unknown): boolean {
  try {
    for (const link of withCauses(errorOrResponse)) {
      const answer = classify(link);
      if (answer !== undefined) return answer;
    }
  } catch {
    // A revoked proxy.
  }
  return false;
}
