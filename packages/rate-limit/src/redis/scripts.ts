// The two algorithms of rate/, as Redis runs them. What they store is format version 1, which
// docs/redis.md describes: a change to it needs a new version in key-names.ts.
//
// KEYS[1] is the limit's one key. ARGV is the resend mark, the limit, perMs, for a bucket its size,
// and then the costs. The reply is the number of costs taken if that is all of them, and otherwise
// that number and the microseconds until the next one fits. A refusal writes nothing.
//
// Numbers are stored as packed doubles, because parsing and printing them took a quarter of a
// script's time.
import { ROUNDING } from '../rate/meter.js';
import { SLOTS } from '../rate/sliding-window.js';
import { RESENT } from './resend-mark.js';

const PRELUDE = `
local call, key = redis.call, KEYS[1]
local limit, per = tonumber(ARGV[2]), ARGV[3] * 1000
local time = call('TIME')
local now = time[1] * 1000000 + time[2]
`;

/** The reply to a resent request if the key has state, which may already include its charge. */
export const IN_DOUBT = -1;

const UNLESS_RESENT = `if ARGV[1] == '${RESENT}' then return ${IN_DOUBT} end`;

const MISFORMED = `return redis.error_reply('ERR the stored state is not in format v1')`;

/**
 * A list, oldest first. An entry is its time and cost, and then the list's sum of costs, length and
 * oldest time as of its writing, so that most decisions read the newest entry alone.
 */
export const SLIDING_WINDOW: string = `${PRELUDE}
local newestAt, newestCost, used, length, oldestAt = 0, 0, 0, 0, now
local newest = call('LINDEX', key, '-1')
if newest then
  if #newest ~= 40 then ${MISFORMED} end
  ${UNLESS_RESENT}
  newestAt, newestCost, used, length, oldestAt = struct.unpack('>ddddd', newest)
end

-- Reads forwards in pages that double, so that a walk costs what it covers.
local page, pageStart
local function entry(index)
  if not page or index >= pageStart + #page then
    page, pageStart = call('LRANGE', key, index, 2 * index + 1), index
  end
  return struct.unpack('>dd', page[index - pageStart + 1])
end

local expired = 0
if newestAt + per <= now then
  expired, used, oldestAt = length, 0, now
elseif oldestAt + per <= now then
  while true do
    local at, cost = entry(expired)
    if at + per > now then oldestAt = at break end
    used, expired = used - cost, expired + 1
  end
end

local admitted, taken, wait = 0, 0, nil
for i = 4, #ARGV do
  local cost = tonumber(ARGV[i])
  local excess = used + taken + cost - limit
  if excess > ${ROUNDING} then
    for index = expired, length - 1 do
      local at, freed = entry(index)
      excess = excess - freed
      if excess <= ${ROUNDING} then wait = at + per - now break end
    end
    wait = wait or per
    break
  end
  admitted, taken = admitted + 1, taken + cost
end

if admitted > 0 then
  if expired > 0 then call('LTRIM', key, expired, '-1') end
  length, used = length - expired, used + taken
  -- The log stays in order even if the server's clock is set back.
  local at, slotLength = math.max(now, newestAt), per / ${SLOTS}
  local slot = math.floor(at / slotLength)
  if length >= ${SLOTS} and slot == math.floor(newestAt / slotLength) then
    call('LSET', key, '-1', struct.pack('>ddddd', at, newestCost + taken, used, length, oldestAt))
  else
    call('RPUSH', key, struct.pack('>ddddd', at, taken, used, length + 1, oldestAt))
    -- It lasts to the end of the slot, and so covers what is merged into this entry later.
    call('PEXPIRE', key, string.format('%d', ((slot + 1) * slotLength + per - now) / 1000 + 2))
  end
end
if wait then return { admitted, math.ceil(wait) } end
return admitted
`;

/** A string: a time, and the tokens that were then missing from a full bucket. */
export const TOKEN_BUCKET: string = `${PRELUDE}
local burst, perToken = tonumber(ARGV[4]), per / limit
local at, missing = now, 0
local state = call('GET', key)
if state then
  if #state ~= 16 then ${MISFORMED} end
  ${UNLESS_RESENT}
  local was, wasMissing = struct.unpack('>dd', state)
  at = math.max(now, was)
  missing = math.max(0, wasMissing - (at - was) / perToken)
end

local admitted, wait = 0, nil
for i = 5, #ARGV do
  local after = missing + ARGV[i]
  if after - burst > ${ROUNDING} then wait = at - now + (after - burst) * perToken break end
  admitted, missing = admitted + 1, after
end

if admitted > 0 then
  local ttl = math.min((at - now + missing * perToken) / 1000 + 2, 2 ^ 52)
  call('SET', key, struct.pack('>dd', at, missing), 'PX', string.format('%d', ttl))
end
if wait then return { admitted, math.min(math.ceil(wait - 0.001), 2 ^ 52) } end
return admitted
`;
