import {
  type Call,
  type CallOption,
  type Check,
  type CommonOptions,
  check,
  type Decorator,
  defineDecorator,
  type Fields,
  type Level,
  type Observer,
  type Outcome,
  type Unchecked,
} from '@callwrap/core';
import { KEY_NAMES, OBJECT_OR_FUNCTION } from '@callwrap/core/internal';

export interface LoggedOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** The level of the outcome line; a failure is always an error. Default: info. */
  level?: Level;
  /** Also write a `start` line before the call. Default: `false`. */
  start?: boolean;
  /** Log the arguments, or what the callback selects from them. Default: `false`. */
  args?: boolean | CallOption<This, Args, unknown>;
  /** Log the result, or what the callback selects from it. Default: `false`. */
  result?: boolean | NoInfer<(this: This, result: Awaited<Result>) => unknown>;
  /** Keys to redact, besides those that look like secrets. Default: none. */
  redact?: readonly string[];
  /** More fields for the call's lines. Default: none. */
  fields?: Fields | CallOption<This, Args, Fields | undefined>;
}

export type Logged = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: LoggedOptions<This, Args, Result>,
  ) => Decorator<This, Args, Result>);

function observe(options: LoggedOptions): Observer {
  const { level = 'info', start = false, args = false, result = false, redact, fields } = options;

  function captureInput(call: Call): void {
    const own =
      typeof fields === 'function'
        ? call.safely('fields', () => fields.apply(call.self, call.args))
        : fields;
    if (own) call.annotate(own);
    if (args === true) call.annotate({ args: call.args });
    else if (args)
      call.annotate({ args: call.safely('args', () => args.apply(call.self, call.args)) });
  }

  function captureResult(call: Call, { status, deferred, value }: Outcome): void {
    if (status !== 'return' || deferred || !call.logs(level)) return;
    const selected =
      typeof result === 'function'
        ? call.safely('result', () => result.call(call.self, value))
        : value;
    call.annotate({ result: selected });
  }

  return {
    redact,
    start(call: Call): void {
      call.logAt(level);
      // The function may change its arguments, so they are copied now, even if only a failure
      // would be logged.
      if ((args || fields) && (call.logs(level) || call.logs('error'))) captureInput(call);
      if (start) call.log(level, 'start');
    },
    end: result ? captureResult : undefined,
  };
}

const SELECTOR: Check = check.that(
  'true, false or a function',
  (value) => typeof value === 'boolean' || typeof value === 'function',
);

/** Logs each call's outcome at info, optionally with its arguments, result and other fields. */
export const logged: Logged = defineDecorator<LoggedOptions>('logged', observe, {
  // A member's own `logged` replaces the class's, but the class's `redact` keys still apply.
  besideOwn: ({ redact }) => redact && { redact },
  options: {
    level: check.level,
    start: check.boolean,
    args: SELECTOR,
    result: SELECTOR,
    redact: KEY_NAMES,
    fields: OBJECT_OR_FUNCTION,
  },
});
