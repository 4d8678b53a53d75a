import { check, checkOptions } from '@callwrap/core';
import { hexDigest } from '../keys.js';
import {
  LostAnswerError,
  type RateLimitStore,
  type StoreDecision,
  type StoredLimit,
} from '../rate/store.js';
import { type RedisClient, scriptingOf } from './clients.js';
import { escaped, limitName, NAMESPACE } from './key-names.js';
import { IN_DOUBT, SLIDING_WINDOW, TOKEN_BUCKET } from './scripts.js';

export interface RedisStoreOptions {
  /** What every Redis key starts with. It is not escaped. Default: `'callwrap:'`. */
  prefix?: string;
  /** How long a call waits for Redis before `onStoreError` applies. Default: 500. */
  timeoutMs?: number;
}

/** The parts of a request that are the same for every call of one limit. */
interface Prepared {
  readonly name: string;
  readonly source: string;
  readonly digest: string;
  readonly args: readonly string[];
}

const LONGEST_PREFIX = 100;

function prepare(prefix: string, limit: StoredLimit): Prepared {
  const { burst } = limit;
  const source = burst === undefined ? SLIDING_WINDOW : TOKEN_BUCKET;
  return {
    name: limitName(prefix, limit),
    source,
    digest: hexDigest('sha1', Buffer.from(source)),
    args: [limit.limit, limit.perMs, ...(burst === undefined ? [] : [burst])].map(String),
  };
}

/** A client can be configured to return integers as strings. */
function decisionOf(reply: unknown): StoreDecision {
  if (Number(reply) === IN_DOUBT) throw new LostAnswerError();
  return Array.isArray(reply)
    ? { admitted: Number(reply[0]), waitMs: Number(reply[1]) / 1000 }
    : { admitted: Number(reply), waitMs: 0 };
}

/** A client's error includes the command, and the server's message may quote the user's key. */
function rethrowWithoutKey(error: unknown): never {
  const { name = 'Error', message, code } = (error ?? {}) as NodeJS.ErrnoException;
  const [start, rest] = String(message ?? error).split(NAMESPACE, 2);
  const copy = new Error(rest === undefined ? start : `${start}…`);
  throw Object.assign(copy, { name }, code === undefined ? {} : { code });
}

/** Shares rate limits through the application's own client, which it neither opens nor closes. */
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}): RateLimitStore {
  const { byDigest, bySource, mark } = scriptingOf(client);
  checkOptions('redisStore', options, {
    prefix: check.that(
      `a string of at most ${LONGEST_PREFIX} characters`,
      (value) => typeof value === 'string' && value.length <= LONGEST_PREFIX,
    ),
    timeoutMs: check.positive,
  });
  const { prefix = 'callwrap:', timeoutMs = 500 } = options;
  const limits = new WeakMap<StoredLimit, Prepared>();

  return {
    timeoutMs,
    take(limit, key, costs): Promise<StoreDecision> {
      let prepared = limits.get(limit);
      if (!prepared) {
        prepared = prepare(prefix, limit);
        limits.set(limit, prepared);
      }
      const { source, digest } = prepared;
      const name = key === undefined ? prepared.name : `${prepared.name}:${escaped(key)}`;
      const args = [mark.current, ...prepared.args];
      for (const cost of costs) args.push(String(cost));
      return byDigest(digest, name, args).then(decisionOf, (error: Error | undefined) => {
        // NOSCRIPT comes from a new, restarted or flushed server. EVAL also caches the script there.
        if (!String(error?.message).startsWith('NOSCRIPT')) return rethrowWithoutKey(error);
        return bySource(source, name, args).then(decisionOf, rethrowWithoutKey);
      });
    },
  };
}
