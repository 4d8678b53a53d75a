import {
  type AnyFunction,
  type Call,
  type CallOption,
  type CommonOptions,
  check,
  type Unchecked,
} from '@callwrap/core';
import { countUpTo, orInfinity, withDefaults } from '@callwrap/core/internal';
import { describeKind, type LimitKey } from '../keys.js';
import { DEFAULT_MAX_QUEUE } from '../waiting.js';
import { capacityOf } from './meter.js';
import type { RateLimitStore } from './store.js';

export interface RateLimitOptions<This = Unchecked, Args extends unknown[] = Unchecked[]>
  extends CommonOptions {
  /** The most calls, or units of `cost`, in any `perMs`. Required. */
  limit: number;
  /** The length of the window. Required. */
  perMs: number;
  /** Makes it a token bucket of this size, refilled at `limit` per `perMs`. Default: a sliding window. */
  burst?: number;
  /** Returns the call's key. Each key has a limit of its own. Default: one limit for all calls. */
  key?: CallOption<This, Args, LimitKey>;
  /** The units that a call takes; 0 is free. Default: 1. */
  cost?: number | CallOption<This, Args, number>;
  /** How long a call may wait for its turn. Default: 0, so it is refused at once. */
  maxWaitMs?: number;
  /** The most calls that wait for one key. Default: 10,000. */
  maxQueue?: number;
  /** The most keys in use at once in this process; calls with further ones are refused. Default: 1,000,000. */
  maxKeys?: number;
  /** Cancels the wait, as the ambient signal does. Default: none. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
  /** Shares the limit among processes. Default: this process counts alone. */
  store?: RateLimitStore;
  /** Identifies the limit in the store. Required with `store`. */
  id?: string;
  /** While the store fails: limit in this process, admit all, or refuse all. Default: `'local'`. */
  onStoreError?: 'local' | 'allow' | 'reject';
}

/** The options that `update` can change. */
export type RateLimitUpdate = Partial<
  Pick<
    RateLimitOptions,
    'limit' | 'perMs' | 'burst' | 'cost' | 'maxWaitMs' | 'maxQueue' | 'maxKeys'
  >
>;

const DEFAULTS = {
  cost: 1 as number | AnyFunction,
  maxWaitMs: 0,
  maxQueue: DEFAULT_MAX_QUEUE,
  maxKeys: 1_000_000,
  onStoreError: 'local' as NonNullable<RateLimitOptions['onStoreError']>,
};

export type Settings = Omit<RateLimitOptions, 'cost'> & typeof DEFAULTS;

/** A Map holds at most 2²⁴ entries, and up to half of them may be deleted ones. */
const MOST_KEYS = 8_000_000;
/** Ten years. Redis counts microseconds in doubles, which stay exact far beyond that. */
const LONGEST_PER_MS = 3650 * 86_400_000;

export const UPDATABLE = {
  limit: orInfinity(check.integer(1)),
  perMs: check.number(
    `a number of milliseconds from 1 to ${LONGEST_PER_MS} (ten years)`,
    (ms) => ms >= 1 && ms <= LONGEST_PER_MS,
  ),
  burst: orInfinity(check.integer(1)),
  cost: check.that('a number or a function', (v) => ['number', 'function'].includes(typeof v)),
  maxWaitMs: check.duration,
  maxQueue: orInfinity(check.integer(0)),
  maxKeys: countUpTo(MOST_KEYS),
};

export function settingsOf(options: RateLimitOptions): Settings {
  const settings = withDefaults(options, DEFAULTS);
  return { ...settings, maxKeys: Math.min(settings.maxKeys, MOST_KEYS) };
}

function isCost(cost: unknown, capacity: number): cost is number {
  return typeof cost === 'number' && cost >= 0 && cost <= capacity && cost < Infinity;
}

function costError(subject: string, cost: unknown, capacity: number): Error {
  const Kind = typeof cost === 'number' ? RangeError : TypeError;
  return new Kind(
    `${subject} a number from 0 to ${capacity}, the most that the limit admits at once, got ${describeKind(cost)}`,
  );
}

export function costOf(call: Call, settings: Settings): number {
  if (typeof settings.cost === 'number') return settings.cost;
  const capacity = capacityOf(settings);
  const cost: unknown = settings.cost.apply(call.self, call.args);
  if (isCost(cost, capacity)) return cost;
  throw costError(`rateLimit on ${call.name}: option cost must give`, cost, capacity);
}

export function verify(options: RateLimitOptions): void {
  const { cost, store, id, maxQueue, maxWaitMs } = options;
  const capacity = capacityOf(options);
  if (typeof cost === 'number' && !isCost(cost, capacity)) {
    throw costError('rateLimit: option cost must be', cost, capacity);
  }
  if (store && id === undefined) {
    throw new TypeError('rateLimit: option id is required with store, to name the limit there');
  }
  if (maxQueue && maxWaitMs === undefined) {
    throw new TypeError('rateLimit: option maxQueue needs maxWaitMs, without which no call waits');
  }
}
