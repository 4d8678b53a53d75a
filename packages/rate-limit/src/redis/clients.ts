import { describeValue, type Unchecked } from '@callwrap/core';
import { FIRST_SENDING, type ResendMark, resendMarkOf } from './resend-mark.js';

/** The part of ioredis's `Redis` and `Cluster` that the store uses. */
interface IoRedis {
  evalsha(sha: string, keyCount: number, ...args: string[]): Promise<unknown>;
  eval(source: string, keyCount: number, ...args: string[]): Promise<unknown>;
}

/** The part of the redis package's client and cluster that the store uses. */
interface NodeRedis {
  evalSha(sha: string, input: { keys: string[]; arguments: string[] }): Promise<unknown>;
  eval(source: string, input: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** A client of the `ioredis` or the `redis` package, standalone or Cluster. */
export type RedisClient = IoRedis | NodeRedis;

/** `args` are strings, except that the first, the resend mark, may be a Buffer. */
type Evaluate = (script: string, key: string, args: Unchecked[]) => Promise<unknown>;

interface Scripting {
  readonly byDigest: Evaluate;
  readonly bySource: Evaluate;
  readonly mark: ResendMark;
}

/** Tells the two packages apart by their spelling of EVALSHA, so that neither is imported. */
export function scriptingOf(client: RedisClient): Scripting {
  const has = (method: string): boolean => typeof (client as Unchecked)?.[method] === 'function';
  if (has('evalSha') && has('eval')) {
    const redis = client as NodeRedis;
    return {
      byDigest: (sha, key, args) => redis.evalSha(sha, { keys: [key], arguments: args }),
      bySource: (source, key, args) => redis.eval(source, { keys: [key], arguments: args }),
      // This client rejects the commands of a lost connection, and never resends them.
      mark: { current: FIRST_SENDING },
    };
  }
  if (has('evalsha') && has('eval')) {
    const ioredis = client as IoRedis;
    return {
      byDigest: (sha, key, args) => ioredis.evalsha(sha, 1, key, ...args),
      bySource: (source, key, args) => ioredis.eval(source, 1, key, ...args),
      mark: resendMarkOf(ioredis),
    };
  }
  // A connection URL given by mistake may hold a password.
  const got = typeof client === 'string' ? 'a string' : describeValue(client);
  const hint = has('then') ? '. It is a promise: await it first' : '';
  throw new TypeError(`redisStore: expected a client of ioredis or redis, got ${got}${hint}`);
}
