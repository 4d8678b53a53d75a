import {
  type Call,
  type CallOption,
  CallwrapError,
  type CommonOptions,
  check,
  currentSignal,
  type Decorator,
  defineDecorator,
  isCancellation,
  type Layer,
  type Target,
  type Unchecked,
  whenSettled,
} from '@callwrap/core';
import { Circuit, CLOSED, OPEN, type Verdict } from './circuit.js';
import { observeCircuits, trackCircuit } from './circuit-metric.js';
import { ask, ERROR_FILTER, type ErrorFilter, ownError, toPredicate } from './error-filter.js';
import { TimeoutError } from './timeout.js';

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

export type CircuitBreaker = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: CircuitBreakerOptions<This, Args, Result>,
  ) => Decorator<This, Args, Result>);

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

function judgeError(
  call: Call,
  on: ((error: unknown) => unknown) | undefined,
  error: unknown,
): Verdict {
  const own = ownError(error);
  // An enclosing timeout arrives as a cancellation, but it is the dependency that was slow.
  const saysNothing = own ? !(own instanceof TimeoutError) : isCancellation(error, currentSignal());
  if (on ? ask(call, 'on', on, error) : !saysNothing) return 'failure';
  return saysNothing ? 'unknown' : 'ignored';
}

function record(call: Call, circuit: Circuit, epoch: number, verdict: Verdict): void {
  const before = circuit.state;
  circuit.record(epoch, verdict);
  if (circuit.state === before) return;
  if (circuit.state === CLOSED) call.event('circuit_closed');
  else call.event('circuit_tripped', { open_ms: circuit.settings.openMs }, 'warn');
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

function setUp(options: CircuitBreakerOptions, target: Target): Layer {
  if (target.isGenerator) target.refuse('a generator fails only after the call has returned');
  const {
    failureRate = 0.5,
    minCalls = 10,
    windowMs = 30_000,
    openMs = 10_000,
    probes = 1,
    onResult,
    fallback,
  } = options;
  const circuit = target.shared(
    () => new Circuit({ failureRate, minCalls, windowMs, openMs, probes }),
  );
  const on = options.on && toPredicate(options.on);
  let trackedName: string | undefined;

  return (call, next) => {
    if (trackedName !== call.name) {
      trackedName = call.name;
      trackCircuit(trackedName, circuit);
    }
    observeCircuits();
    const wasOpen = circuit.state === OPEN;
    if (!circuit.admit()) return refuse(call, circuit, fallback);
    if (wasOpen) call.event('circuit_half_open');
    const { epoch } = circuit;
    return whenSettled(
      next,
      (value: unknown) => {
        record(
          call,
          circuit,
          epoch,
          onResult && ask(call, 'onResult', onResult, value) ? 'failure' : 'success',
        );
        return value;
      },
      (error) => {
        record(call, circuit, epoch, judgeError(call, on, error));
        throw error;
      },
    );
  };
}

/** Stops calling a dependency that keeps failing, and probes until it has recovered. */
export const circuitBreaker: CircuitBreaker = defineDecorator<CircuitBreakerOptions>(
  'circuitBreaker',
  setUp,
  {
    options: {
      failureRate: check.number('a number above 0 and at most 1', (n) => n > 0 && n <= 1),
      minCalls: check.integer(1),
      windowMs: check.positive,
      openMs: check.positive,
      probes: check.integer(1),
      on: ERROR_FILTER,
      onResult: check.function,
      fallback: check.function,
    },
  },
);
