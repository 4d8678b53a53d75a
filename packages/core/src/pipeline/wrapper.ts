import {
  context,
  isSpanContextValid,
  type SpanOptions,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import type { AnyFunction } from '../contract.js';
import { currentTracer } from '../telemetry/providers.js';
import { contextWith } from '../telemetry/span-context.js';
import { startSpan } from '../telemetry/spans.js';
import { CallRecord } from './call-record.js';
import { copyMetadata, mimic } from './mimic.js';
import type { Pipeline } from './pipeline.js';
import { markWrapper, unwrap } from './wrapped.js';

/** Every call begins here. */
function enter(record: CallRecord, args: unknown[]): unknown {
  const { spanOptions, stage } = record.plan;
  const tracer = spanOptions && currentTracer();
  return tracer ? enterSpan(record, args, tracer, spanOptions) : stage.run(record, args);
}

function enterSpan(
  record: CallRecord,
  args: unknown[],
  tracer: Tracer,
  options: SpanOptions,
): unknown {
  const { plan } = record;
  const { stage } = plan;
  const parent = context.active();
  if (plan.requireParent) {
    const ids = trace.getSpanContext(parent);
    if (!ids || !isSpanContextValid(ids)) return stage.run(record, args);
  }
  const span = startSpan(tracer, plan.name, options, parent);
  if (!span) return stage.run(record, args);
  record.tracer = tracer;
  record.span = span;
  record.context = contextWith(parent, span);
  return context.with(record.context, () => stage.run(record, args));
}

/** `model` is what the wrapper replaces: the original function, or an earlier wrapper of it. */
export function wrap(
  pipeline: Pipeline,
  model: AnyFunction,
  instance: object | undefined,
): AnyFunction {
  const original = unwrap(model);
  // A method has no `prototype` and cannot be constructed, unlike a `function`.
  const wrapper: AnyFunction = Object.hasOwn(original, 'prototype')
    ? function (this: unknown, ...args: unknown[]): unknown {
        const target = new.target as AnyFunction | undefined;
        const self = target ? undefined : (instance ?? this);
        const newTarget = target === wrapper ? original : target;
        return enter(new CallRecord(pipeline.planFor(self), original, this, self, newTarget), args);
      }
    : {
        method(this: unknown, ...args: unknown[]): unknown {
          const self = instance ?? this;
          return enter(
            new CallRecord(pipeline.planFor(self), original, this, self, undefined),
            args,
          );
        },
      }.method;
  mimic(wrapper, model);
  markWrapper(wrapper, { pipeline, original, instance });
  return wrapper;
}

/** A proxy and no subclass, so that the prototype, the statics and `instanceof` stay the class's own. */
export function wrapClass(pipeline: Pipeline, model: AnyFunction): AnyFunction {
  const original = unwrap(model);
  const wrapper = new Proxy(original, {
    construct: (_, args, newTarget): object =>
      enter(
        new CallRecord(
          pipeline.planFor(original),
          original,
          undefined,
          undefined,
          newTarget as AnyFunction,
        ),
        args,
      ) as object,
  });
  copyMetadata(wrapper, model);
  for (const key of Reflect.ownKeys(original)) copyMetadata(wrapper, model, key);
  Reflect.set(original.prototype, 'constructor', wrapper);
  markWrapper(wrapper, { pipeline, original, instance: undefined });
  return wrapper;
}
