import {
  type Call,
  type CallOption,
  CallwrapError,
  type Checks,
  type CommonOptions,
  check,
  type Decorator,
  defineDecorator,
  type Layer,
  type Target,
  type Unchecked,
} from '@callwrap/core';
import { controlsOf, orInfinity } from '@callwrap/core/internal';
import { ERROR_FILTER, type ErrorFilter, toPredicate } from '../error-filter.js';
import { Circuit, type CircuitStats } from './circuit.js';
import { circuitStates, trackCircuit } from './circuit-metric.js';
import { Trial, type TrialRules } from './circuit-trial.js';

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

/** The members of what `circuitBreaker(options)` gives. */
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

function refuse(
  call: Call,
  circuit: Circuit,
  fallback: CircuitBreakerOptions['fallback'],
): unknown {
  const { retryAfterMs } = circuit;
  call.event(
    'circuit_open',
    { retry_after_ms: retryAfterMs, fallback: fallback !== undefined },
    'warn',
  );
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
class Breaker implements TrialRules {
  readonly circuit = new Circuit();
  on: TrialRules['on'];
  onResult: TrialRules['onResult'];

  constructor(public options: CircuitBreakerOptions) {
    this.update(options);
  }

  get stats(): CircuitStats {
    return this.circuit.stats;
  }

  update(options: CircuitBreakerOptions): void {
    this.options = options;
    this.on = options.on && toPredicate(options.on);
    this.onResult = options.onResult;
    this.circuit.update(options);
  }
}

function setUp(options: CircuitBreakerOptions, target: Target): Layer {
  if (target.isGenerator) target.refuse('a generator fails only after the call has returned');
  const breaker = target.shared(() => new Breaker(options));
  const { circuit } = breaker;
  let trackedName: string | undefined;

  return (call, next) => {
    if (trackedName !== call.name) {
      trackedName = call.name;
      trackCircuit(trackedName, circuit);
    }
    circuitStates.register();
    const wasOpen = circuit.state === 'open';
    if (!circuit.admit()) return refuse(call, circuit, breaker.options.fallback);
    if (wasOpen) call.event('circuit_half_open');
    return new Trial(call, circuit, breaker).run(next);
  };
}

/** Stops calling a dependency that keeps failing, and probes until it has recovered. */
export const circuitBreaker = defineDecorator<CircuitBreakerOptions>('circuitBreaker', setUp, {
  options: CHECKS,
  perSubscription: true,
  members: (options, shared) =>
    controlsOf(
      'circuitBreaker',
      CHECKS,
      shared(() => new Breaker(options)),
    ),
}) as CircuitBreaker;
