import { isCallwrapError, isCancellation, isTimeout } from '@callwrap/core';
import { withCauses } from '@callwrap/core/internal';
import { judgeConnection, judgeResponse } from './http.js';
import { judgeMongodb } from './mongodb.js';
import { judgePrisma } from './prisma.js';
import { judgeRedis } from './redis.js';
import { judgeSql } from './sql.js';

/** True or false where the link settles it, and `undefined` where its cause has to. */
function judge(link: unknown): boolean | undefined {
  if (isCallwrapError(link)) return link.retryable;
  if (isTimeout(link)) return true;
  // ioredis calls a lost connection an AbortError.
  if (isCancellation(link)) return judgeRedis(link) ?? false;
  // The connection comes before the status, since it can break after a status has arrived.
  return (
    judgeConnection(link) ??
    judgeResponse(link) ??
    judgeSql(link) ??
    judgePrisma(link) ??
    judgeMongodb(link) ??
    judgeRedis(link)
  );
}

/** Whether an error or a response says that the same request may succeed later. It never throws. */
export function isTransient(errorOrResponse: unknown): boolean {
  try {
    for (const link of withCauses(errorOrResponse)) {
      const verdict = judge(link);
      if (verdict !== undefined) return verdict;
    }
  } catch {
    // A revoked proxy.
  }
  return false;
}
