import { currentClock } from 'callwrap';
import type { RedisClient } from 'callwrap/redis';
import type { Redis } from 'ioredis';

/** What Redis takes for the time when the fake clock is at 0: 1 January 2030, in milliseconds. */
export const EPOCH_MS = Date.UTC(2030, 0, 1);

// Runs ahead of the store's own script, and shadows `redis` for it. TIME gives the test's time, and
// a key expires by that time too, so a script that sets too short an expiry loses its count.
const PRELUDE = `
local real, nowMs = redis, tonumber(ARGV[1])
local ARGV, expiry = { unpack(ARGV, 2) }, KEYS[1] .. ' expires'
if nowMs > tonumber(real.call('GET', expiry) or nowMs) then real.call('DEL', KEYS[1], expiry) end
local redis = { error_reply = real.error_reply }
function redis.call(name, key, ...)
  local args = { ... }
  if name == 'TIME' then return { tostring(math.floor(nowMs / 1000)), tostring(nowMs % 1000 * 1000) } end
  assert(key == KEYS[1], 'the script used a key that it did not declare')
  if name == 'PEXPIRE' then return real.call('SET', expiry, nowMs + args[1]) end
  if name == 'SET' and args[2] == 'PX' then return real.call('MSET', key, args[1], expiry, nowMs + args[3]) end
  return real.call(name, key, ...)
end
`;

export interface ScriptedTime {
  readonly client: RedisClient;
  /** Moves the server's clock against the fake one. */
  offsetMs: number;
  /** Resolves once no script is running, and the answers have had their effects. */
  idle(): Promise<void>;
}

/** A client that runs the real scripts on a real server, at the time of the fake clock. */
export function withScriptedTime(redis: Redis): ScriptedTime {
  const open = new Set<Promise<unknown>>();
  const scripted: ScriptedTime = {
    offsetMs: 0,
    client: {
      // The store then sends the source, to which the prelude can be added.
      evalsha: () => Promise.reject(new Error('NOSCRIPT')),
      eval(source: string, keyCount: number, key: string, ...args: string[]) {
        const now = EPOCH_MS + scripted.offsetMs + currentClock().now();
        const reply = redis.eval(PRELUDE + source, keyCount, key, now, ...args);
        open.add(reply);
        return reply.finally(() => open.delete(reply));
      },
    },
    async idle() {
      while (open.size > 0) {
        await Promise.allSettled(open);
        await new Promise(setImmediate);
      }
    },
  };
  return scripted;
}
