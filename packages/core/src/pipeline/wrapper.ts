import { context, isSpanContextValid, trace } from '@opentelemetry/api';
import type { AnyFunction } from '../contract.js';
import { currentTracer } from '../telemetry/providers.js';
import { contextWith } from '../telemetry/span-context.js';
import { startSpan } from '../telemetry/spans.js';
import { CallRecord, lastSerial } from './call-record.js';
import { copyMetadata, mimic } from './mimic.js';
import type { Pipeline } from './pipeline.js';

interface Wrapped {
  readonly pipeline: Pipeline;
  readonly original: AnyFunction;
  /** The object whose field the function is. */
  readonly instance: object | undefined;
}

// No property of the wrapper: another library's wrapper that copies properties must not pass for ours.
const wrappers = new WeakMap<AnyFunction, Wrapped>();

export function wrappedBy(fn: AnyFunction): Wrapped | undefined {
  return wrappers.get(fn);
}

/** The function or class without callwrap's decorators. Anything else comes back as it is. */
export function unwrap<F>(fn: F): F {
  return (wrappers.get(fn as AnyFunction)?.original as F | undefined) ?? fn;
}

/** What the outermost decorator of this name on `fn` gave to `target.expose`. */
export function exposedBy<T>(fn: AnyFunction, decorator: string): T | undefined {
  const steps = wrappers.get(fn)?.pipeline.steps;
  return steps?.find((step) => step.decorator === decorator)?.exposed as T | undefined;
}

/** Every call begins here. */
function enter(record: CallRecord): unknown {
  const { plan } = record;
  const tracer = plan.spanOptions && currentTracer();
  if (!tracer) return run(record);

  const parent = context.active();
  if (plan.requireParent) {
    const ids = trace.getSpanContext(parent);
    if (!ids || !isSpanContextValid(ids)) return run(record);
  }
  const span = startSpan(tracer, plan.name, plan.spanOptions, parent);
  if (!span) return run(record);
  record.tracer = tracer;
  record.span = span;
  record.context = contextWith(parent, span);
  return context.with(record.context, run, undefined, record);
}

function run(record: CallRecord): unknown {
  const result = record.plan.stage.run(record);
  record.lastNested = lastSerial();
  return result;
}

/** `model` is what the wrapper replaces: `original` itself, or an earlier wrapper of it. */
export function wrap(
  pipeline: Pipeline,
  original: AnyFunction,
  model: AnyFunction,
  instance: object | undefined,
): AnyFunction {
  // A method has no `prototype` and cannot be constructed, unlike a `function`.
  const wrapper: AnyFunction = Object.hasOwn(original, 'prototype')
    ? function (this: unknown, ...args: unknown[]): unknown {
        const target = new.target as AnyFunction | undefined;
        const self = target ? undefined : (instance ?? this);
        const newTarget = target === wrapper ? original : target;
        return enter(new CallRecord(pipeline.planFor(self), original, this, self, args, newTarget));
      }
    : {
        method(this: unknown, ...args: unknown[]): unknown {
          const self = instance ?? this;
          return enter(
            new CallRecord(pipeline.planFor(self), original, this, self, args, undefined),
          );
        },
      }.method;
  mimic(wrapper, model);
  wrappers.set(wrapper, { pipeline, original, instance });
  return wrapper;
}

/** A proxy and no subclass, so that the prototype, the statics and `instanceof` stay the class's own. */
export function wrapClass(
  pipeline: Pipeline,
  original: AnyFunction,
  model: AnyFunction,
): AnyFunction {
  const wrapper = new Proxy(original, {
    construct: (_, args, newTarget): object =>
      enter(
        new CallRecord(
          pipeline.planFor(original),
          original,
          undefined,
          undefined,
          args,
          newTarget as AnyFunction,
        ),
      ) as object,
  });
  copyMetadata(wrapper, model);
  for (const key of Reflect.ownKeys(original)) copyMetadata(wrapper, model, key);
  Reflect.set(original.prototype, 'constructor', wrapper);
  wrappers.set(wrapper, { pipeline, original, instance: undefined });
  return wrapper;
}
