import {
  type AnyFunction,
  type Call,
  type CallOption,
  CallwrapError,
  type Checks,
  type CommonOptions,
  check,
  type Decorator,
  defineDecorator,
  type Follower,
  isThenable,
  type Layer,
  type Target,
  type Unchecked,
  type Verdict,
} from '@callwrap/core';
import {
  ask,
  controlsOf,
  isAssembly,
  isObject,
  orInfinity,
  Reservations,
  runAndFollow,
} from '@callwrap/core/internal';
import { ERROR_FILTER, type ErrorFilter, toPredicate } from '../error-filter.js';
import { Circuit, type CircuitStats, type Evidence } from './circuit.js';
import { circuitStates, trackCircuit } from './circuit-metric.js';

export interface CircuitBreakerOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** The share of failed calls at which the circuit opens. Default: 0.5. */
  failureRate?: number;
  /** The calls that the window must hold before it can open. Default: 10. */
  minCalls?: number;
  /** How far back calls count. Default: 30000. */
  windowMs?: number;
  /** How long it stays open before it probes. Default: 10000. */
  openMs?: number;
  /** The trial calls that must all succeed to close it. Default: 1. */
  probes?: number;
  /** The errors that count as failures. Default: all but cancellation and callwrap's own refusals. */
  on?: ErrorFilter;
  /** True counts a result as a failure; it is still returned. Default: no result does. */
  onResult?: NoInfer<(this: This, result: Awaited<Result>) => boolean>;
  /** Answers in the function's place while the circuit is open. Default: `CircuitOpenError`. */
  fallback?: CallOption<This, Args, Result | Awaited<Result>>;
}

/** The members of what `circuitBreaker(options)` returns. */
export interface CircuitControls<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> {
  readonly stats: CircuitStats;
  /** Changes the options that are given, and keeps the circuit's state. */
  update(options: Omit<CircuitBreakerOptions<This, Args, Result>, keyof CommonOptions>): void;
}

export type CircuitBreaker = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: CircuitBreakerOptions<This, Args, Result>,
  ) => Decorator<This, Args, Result> & CircuitControls<This, Args, Result>);

export class CircuitOpenError extends CallwrapError {
  override readonly name = 'CircuitOpenError';
  readonly code = 'CALLWRAP_CIRCUIT_OPEN';

  constructor(
    call: string,
    readonly retryAfterMs: number,
  ) {
    super(`${call} was refused: its circuit is open`);
  }

  get retryable(): boolean {
    return false;
  }
}

function refuse(call: Call, { retryAfterMs }: Circuit, fallback?: AnyFunction): unknown {
  call.event('circuit_open', { retry_after_ms: retryAfterMs, fallback: !!fallback }, 'warn');
  if (!fallback) return call.refuse(new CircuitOpenError(call.name, retryAfterMs));
  const answer = (): unknown => fallback.apply(call.self, call.args);
  return call.isAsync ? new Promise((resolve) => resolve(answer())) : answer();
}

const CHECKS: Checks = {
  failureRate: check.number('a number above 0 and at most 1', (n) => n > 0 && n <= 1),
  minCalls: orInfinity(check.integer(1)),
  windowMs: orInfinity(check.positive),
  openMs: orInfinity(check.positive),
  probes: check.integer(1),
  on: ERROR_FILTER,
  onResult: check.function,
  fallback: check.function,
};

/** The circuit of one decorator value, with its options as they stand. */
class Breaker {
  readonly circuit = new Circuit();
  /** The epochs in which Observables were assembled that have yet to be subscribed to. */
  readonly reservations = new Reservations<number>();
  on: AnyFunction | undefined;

  constructor(public options: CircuitBreakerOptions) {
    this.update(options);
  }

  get stats(): CircuitStats {
    return this.circuit.stats;
  }

  update(options: CircuitBreakerOptions): void {
    this.options = options;
    this.on = options.on && toPredicate(options.on);
    this.circuit.update(options);
  }
}

/** A call that the circuit has admitted in `epoch`. It tells the circuit how it ends. */
class AdmittedCall implements Required<Follower> {
  constructor(
    readonly call: Call,
    readonly breaker: Breaker,
    readonly epoch: number,
  ) {}

  onValue(value: unknown): unknown {
    const { call } = this;
    const { onResult } = this.breaker.options;
    const isReserved = this.breaker.reservations.keep(call, value, this.epoch);
    if (isReserved || saysNothing(call.judgeValue(value))) this.#record('none');
    else if (onResult && ask(call, 'onResult', onResult, value)) this.#record('failure');
    else if (!isObject(value) || !this.#followStream(value)) this.#record('success');
    return value;
  }

  onError(error: unknown): unknown {
    const recorded = this.#recordError(this.call.judgeError(error), this.call.isAsync);
    if (!recorded) throw error;
    return recorded.then(() => Promise.reject(error));
  }

  #followStream(value: object): boolean {
    const { circuit } = this.breaker;
    const onEnd = (verdict: Verdict): void =>
      verdict.status === 'return' ? this.#record('success') : void this.#recordError(verdict, true);
    return this.call.followStream(value, onEnd, circuit.record.bind(circuit, this.epoch, 'none'));
  }

  /** Returns a promise if `on` does. */
  #recordError(verdict: Verdict, canWait: boolean): Promise<void> | undefined {
    const { kind, status, error } = verdict;
    const { on } = this.breaker;
    const record = (isFailure: boolean): undefined => {
      if (isFailure) this.#record('failure');
      else this.#record(saysNothing(verdict) || kind === 'abort' ? 'none' : 'answer');
    };
    if (saysNothing(verdict)) return record(false);
    if (!on) return record(status !== 'expected' && kind !== 'abort');
    const matches = ask(this.call, 'on', on, error, canWait);
    return isThenable(matches) ? matches.then(record) : record(matches);
  }

  #record(evidence: Evidence): void {
    const { circuit } = this.breaker;
    const before = circuit.state;
    circuit.record(this.epoch, evidence);
    if (circuit.state === before) return;
    if (circuit.state === 'closed') this.call.event('circuit_closed');
    else this.call.event('circuit_tripped', { open_ms: circuit.settings.openMs }, 'warn');
  }
}

/** The caller left, or the call never reached the dependency. */
function saysNothing({ kind }: Verdict): boolean {
  return kind === 'cancelled' || kind === 'refusal';
}

function setUp(options: CircuitBreakerOptions, target: Target): Layer {
  if (target.isGenerator) target.refuse('a generator fails only after the call has returned');
  const breaker = target.shared(() => new Breaker(options));
  const { circuit, reservations } = breaker;
  let trackedName: string | undefined;

  return (call, next) => {
    if (trackedName !== call.name) {
      trackedName = call.name;
      trackCircuit(trackedName, circuit);
    }
    circuitStates.register();
    const wasOpen = circuit.state === 'open';
    const epoch = reservations.claim(call);
    if (epoch !== undefined) circuit.readmit(epoch);
    else if (!circuit.admit(reservations.countFor(call))) {
      return isAssembly(call) ? undefined : refuse(call, circuit, breaker.options.fallback);
    }
    if (wasOpen && epoch === undefined) call.event('circuit_half_open');
    return runAndFollow(next, new AdmittedCall(call, breaker, epoch ?? circuit.epoch));
  };
}

/** Stops calling a dependency that keeps failing, and probes until it has recovered. */
export const circuitBreaker = defineDecorator<CircuitBreakerOptions>('circuitBreaker', setUp, {
  options: CHECKS,
  perSubscription: true,
  members: controlsOf('circuitBreaker', CHECKS, Breaker),
}) as CircuitBreaker;
