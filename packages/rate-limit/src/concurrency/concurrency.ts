import {
  type AskingLayer,
  type CallOption,
  type CommonOptions,
  cancellable,
  check,
  type Decorator,
  defineDecorator,
  type SubscribableDecorator,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { controlsOf, orInfinity } from '@callwrap/core/internal';
import { type Key, keyOf, type LimitKey } from '../keys.js';
import { ResultKind, requirePromise, type Steerable } from '../waiting.js';
import { admit } from './admission.js';
import { type ConcurrencyStats, Pool } from './pool.js';

export interface ConcurrencyOptions<This = Unchecked, Args extends unknown[] = Unchecked[]>
  extends CommonOptions {
  /** The most calls that run at once. Required. */
  max: number;
  /** Gives each key a limit of its own. Default: one limit for all calls. */
  key?: CallOption<This, Args, LimitKey>;
  /** The most calls that wait for one key; with 0 none does. Default: 10,000. */
  maxQueue?: number;
  /** How long a call may wait for a slot; with 0 none does. Default: no limit. */
  maxWaitMs?: number;
  /** Cancels the wait, as the ambient signal does. Default: none. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
}

/** The options that `update` can change. */
export type ConcurrencyUpdate = Partial<Pick<ConcurrencyOptions, 'max' | 'maxQueue' | 'maxWaitMs'>>;

type Members = Steerable<ConcurrencyStats, ConcurrencyUpdate>;

export interface Concurrency {
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: ConcurrencyOptions<This, Args> & ({ maxQueue: 0 } | { maxWaitMs: 0 }),
  ): Decorator<This, Args> & Members;
  <This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options: ConcurrencyOptions<This, Args>,
  ): SubscribableDecorator<This, Args> & Members;
}

const UPDATABLE = {
  max: orInfinity(check.integer(1)),
  maxQueue: orInfinity(check.integer(0)),
  maxWaitMs: check.duration,
};

function setup(options: ConcurrencyOptions, target: Target): AskingLayer {
  requirePromise(target, 'a slot is held until a promise settles');
  const pool = target.shared(() => new Pool(options));
  const returns = new ResultKind(options.maxQueue !== 0 && options.maxWaitMs !== 0);

  const layer = cancellable(options.signal, (call, next) => {
    let key: Key;
    try {
      key = options.key && keyOf('concurrency', options.key, call);
    } catch (error) {
      return returns.refuse(call, error);
    }
    return admit({ pool, key, call, next, returns });
  });
  return Object.assign(layer, { asksIfAwaited: () => pool.isOnLoan() });
}

/** Lets at most `max` calls run at once, and queues or refuses the rest. */
export const concurrency: Concurrency = defineDecorator<ConcurrencyOptions>('concurrency', setup, {
  options: {
    ...UPDATABLE,
    max: check.required(UPDATABLE.max),
    key: check.function,
    signal: check.function,
  },
  perSubscription: true,
  members: controlsOf('concurrency', UPDATABLE, Pool),
}) as Concurrency;
