import {
  type AsyncDecorator,
  type Call,
  type CallOption,
  CallwrapError,
  type CommonOptions,
  cancellable,
  check,
  currentClock,
  currentSignal,
  defineDecorator,
  isThenable,
  type Layer,
  type Next,
  onAbort,
  replaceSignal,
  type Target,
  type Unchecked,
} from '@callwrap/core';

export interface TimeoutOptions<This = Unchecked, Args extends unknown[] = Unchecked[]>
  extends CommonOptions {
  /** How long the call may take. Required. */
  ms: number;
  /** Picks the caller's signal out of the arguments. Default: the ambient signal alone. */
  signal?: CallOption<This, Args, AbortSignal | undefined>;
}

export type Timeout = <This = Unchecked, Args extends unknown[] = Unchecked[]>(
  options: TimeoutOptions<This, Args>,
) => AsyncDecorator<This, Args>;

export class TimeoutError extends CallwrapError {
  override readonly name = 'TimeoutError';
  readonly code = 'CALLWRAP_TIMEOUT';

  constructor(
    call: string,
    readonly timeoutMs: number,
  ) {
    super(`${call} timed out after ${timeoutMs} ms`);
  }

  get retryable(): boolean {
    return true;
  }
}

/** A lazy thenable does its work in `then`, which must also see the signal. */
function start(next: Next): unknown {
  const result = next();
  return isThenable(result) ? Promise.resolve(result) : result;
}

function race(call: Call, next: Next, ms: number): unknown {
  const outer = currentSignal();
  if (outer?.aborted) return call.refuse(outer.reason);
  let controller: AbortController | undefined;
  let stopped: { reason: unknown } | undefined;
  let rejectCaller: ((reason: unknown) => void) | undefined;

  const provideSignal = (): AbortSignal => {
    controller ??= new AbortController();
    if (stopped) controller.abort(stopped.reason);
    return controller.signal;
  };
  const release = (): void => {
    cancelTimer();
    unsubscribe?.();
  };
  const stop = (reason: unknown): void => {
    release();
    stopped = { reason };
    rejectCaller?.(reason);
    controller?.abort(reason);
  };
  const cancelTimer = currentClock().schedule(() => {
    call.event('timeout', { timeout_ms: ms }, 'warn');
    stop(new TimeoutError(call.name, ms));
  }, ms);
  const unsubscribe = outer && onAbort(outer, () => stop(outer.reason));

  let work: unknown;
  try {
    work = replaceSignal(provideSignal, () => start(next));
  } finally {
    if (!isThenable(work)) release();
  }
  if (!isThenable(work)) return work;
  return new Promise((resolve, reject) => {
    rejectCaller = reject;
    if (stopped) reject(stopped.reason);
    work.then(
      (value) => {
        release();
        resolve(value);
      },
      (error: unknown) => {
        release();
        reject(error);
      },
    );
  });
}

function setUp({ ms, signal }: TimeoutOptions, target: Target): Layer {
  if (target.isGenerator || target.kind === 'constructor' || target.kind === 'setter') {
    target.refuse('only a function that returns a promise can time out');
  }
  return cancellable(signal, (call, next) => race(call, next, ms));
}

/** Rejects with `TimeoutError` after `ms`, and aborts `currentSignal()` so that the work can stop. */
export const timeout: Timeout = defineDecorator<TimeoutOptions>('timeout', setUp, {
  options: { ms: check.required(check.positive), signal: check.function },
});
