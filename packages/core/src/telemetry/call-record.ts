// What is known of a function and of one call. Spans, log lines and metrics are made from it.

import type { Attributes, Context, Span, SpanOptions, Tracer } from '@opentelemetry/api';
import type { Secrets } from '../capture/secrets.js';
import { settings } from '../contract/settings.js';
import type { AnyFunction, Level } from '../contract/types.js';
import type { ObservableClass } from '../shapes/observables.js';
import type { AttributeScope } from './context/attribute-scope.js';
import { scopeIn } from './context/find-scope.js';
import { askRule, faultIn } from './faults.js';
import type { CallLog } from './logs/call-log.js';
import { activeContext } from './registry.js';
import { scopedAttributes } from './spans/attributes.js';
import type { Switches } from './switches.js';

/** All that is the same for every call of one function. */
export interface Plan {
  readonly name: string;
  /** Runs the decorators and the function. */
  readonly run: (record: CallRecord, args: unknown[]) => unknown;
  /** Absent if the call has no span. */
  readonly spanOptions: SpanOptions | undefined;
  readonly requireParent: boolean;
  readonly links: readonly AnyFunction[];
  readonly expected: readonly AnyFunction[];
  readonly failed: readonly AnyFunction[];
  /** Absent if no decorator has the option. */
  readonly streams: boolean | undefined;
  readonly secrets: Secrets;
  readonly log: CallLog;
  /** The message of the commonest log line, which is worth building only once. */
  readonly returnedMessage: string;
  readonly isDeclaredAsync: boolean;
  /** Whether the function is declared `async`, or has returned a promise. */
  isAsync: boolean;
  /** The class of its results, while all have been cold Observables. Unset before the first. */
  observableClass?: ObservableClass | false;
  /** Turns a promise into a thenable of the class that the function last returned. */
  toResultClass?: (promise: Promise<unknown>) => unknown;
}

/** Calls and blocks are numbered in the order in which they begin. */
export const serials = { last: 0 };

/** The state of one call, shared by all of its decorators. */
export class CallRecord {
  readonly serial: number = ++serials.last;
  /** The last serial when the call first returned. The calls up to that one ran inside it. */
  lastNested: number | undefined;
  tracer: Tracer | undefined;
  span: Span | undefined;
  /** Where the call's work runs, also when it goes on in a generator or a stream. */
  context: Context | undefined;
  scope: AttributeScope | undefined;
  /** The switches that matched as the call began, if any did. */
  switches: Switches | undefined;
  /** `args` and `result`, as `debugValues` has copied them. */
  debugValues: Record<string, unknown> | undefined;
  /** The level and the further fields of the outcome line. */
  level: Level | undefined;
  fields: Record<string, unknown> | undefined;
  waitMs = 0;
  /** What the first `signal` option returned. */
  signal: AbortSignal | undefined;
  hasEnded = false;

  constructor(
    readonly plan: Plan,
    readonly fn: AnyFunction,
    /** What the function gets as `this`. */
    readonly receiver: unknown,
    /** What options get as `this`. For an arrow-function field it is the instance. */
    readonly self: unknown,
    /** As the caller passed them. */
    readonly args: unknown[],
    readonly newTarget?: AnyFunction,
  ) {}

  get followsStreams(): boolean {
    return this.plan.streams ?? settings.streams ?? false;
  }

  /** What `withAttributes` and `addAttributes` have given the call by now. */
  get attributes(): Attributes | undefined {
    return scopedAttributes(this.scope, this.plan.secrets);
  }

  ask(option: string, rule: AnyFunction, value: unknown): unknown {
    return askRule(rule, value, faultIn(this.plan, 'an observer', option));
  }

  /** The record for a subscription of this call's Observable. */
  again(): CallRecord {
    const record = new CallRecord(this.plan, this.fn, this.receiver, this.self, this.args);
    record.scope = scopeIn(activeContext());
    return record;
  }

  /** A copy that keeps none of the caller's objects alive. */
  withoutObjects(): CallRecord {
    const { plan, tracer, span, scope, switches, debugValues, level, fields, waitMs } = this;
    const copy = new CallRecord(plan, Function.prototype as AnyFunction, undefined, undefined, []);
    return Object.assign(copy, {
      tracer,
      span,
      scope,
      switches,
      debugValues,
      level,
      fields,
      waitMs,
    });
  }
}
