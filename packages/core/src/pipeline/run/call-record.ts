import type { Context, Span, SpanOptions, Tracer } from '@opentelemetry/api';
import { settings } from '../../contract/settings.js';
import type { AnyFunction, Level } from '../../contract/types.js';
import { faultIn, runPredicate } from '../../telemetry/callbacks.js';
import {
  nextSerial,
  type ReportedCall,
  type ReportedFunction,
} from '../../telemetry/reported-call.js';
import type { Revive } from '../results/result-classes.js';

/** What the steps of a call know of its function. */
export interface FunctionFacts extends ReportedFunction {
  /** Absent if the call has no span. */
  readonly spanOptions: SpanOptions | undefined;
  readonly requireParent: boolean;
  readonly links: readonly AnyFunction[];
  readonly expected: readonly ((error: unknown) => boolean)[];
  readonly failed: readonly ((result: unknown) => unknown)[];
  /** Absent if no decorator says. */
  readonly streams: boolean | undefined;
  readonly isDeclaredAsync: boolean;
  /** Declared so, or seen to return a promise. */
  isAsync: boolean;
  /** Whether all that it has given so far were cold Observables. Unset before its first result. */
  givesObservables?: boolean;
  /** Makes a thenable of the class that it gave last. */
  revive?: Revive;
}

/** The state of one call, shared by all of its layers. */
export class CallRecord<Plan extends FunctionFacts = FunctionFacts> implements ReportedCall {
  readonly serial: number = nextSerial();
  lastNested: number | undefined;
  tracer: Tracer | undefined;
  span: Span | undefined;
  context: Context | undefined;
  level: Level | undefined;
  fields: Record<string, unknown> | undefined;
  waitMs = 0;
  signal: AbortSignal | undefined;
  hasEnded = false;

  constructor(
    readonly plan: Plan,
    readonly fn: AnyFunction,
    /** What the function gets as `this`. */
    readonly receiver: unknown,
    /** What options get as `this`. For an arrow-function field it is the instance. */
    readonly self: unknown,
    /** As the caller gave them. */
    readonly args: unknown[],
    readonly newTarget?: AnyFunction,
  ) {}

  get followsStreams(): boolean {
    return this.plan.streams ?? settings.streams ?? false;
  }

  ask(option: string, rule: (value: unknown) => unknown, value: unknown): unknown {
    const onFault = faultIn(this.plan, 'an observer', option);
    return runPredicate(
      () => rule(value),
      false,
      (answer) => answer,
      onFault,
    );
  }

  /** The record of another call with the same receiver and arguments. */
  again(): CallRecord {
    return new CallRecord(this.plan, this.fn, this.receiver, this.self, this.args);
  }

  /** A copy that keeps none of the caller's objects alive. */
  withoutObjects(): CallRecord {
    const { plan, tracer, span, level, fields, waitMs } = this;
    const copy = new CallRecord(plan, Function.prototype as AnyFunction, undefined, undefined, []);
    return Object.assign(copy, { tracer, span, level, fields, waitMs });
  }
}
