export { onAbort, untilAborted } from './cancellation/abort.js';
export {
  currentSignal,
  detached,
  remainingMs,
  replaceSignal,
  withSignal,
} from './cancellation/scope.js';
export { redactText } from './capture/capture.js';
export { type Configuration, configure } from './configure.js';
export { type Clock, currentClock } from './contract/clock.js';
export { CallwrapError, isCallwrapError } from './contract/errors.js';
export { type Check, type Checks, check, checkOptions, describeValue } from './contract/options.js';
export { processWide, type Redaction } from './contract/settings.js';
export type {
  AnyFunction,
  AskingLayer,
  Call,
  ChildSpan,
  Deadline,
  Fields,
  Layer,
  Level,
  LinkSource,
  Next,
  Observer,
  Outcome,
  Setup,
  Target,
  TargetKind,
  Unchecked,
  Verdict,
} from './contract/types.js';
export { defineDecorator } from './decorate/define-decorator.js';
export { type DecorateOptions, decorate } from './decorate/object.js';
export { type SpanKindName, type Traced, type TracedOptions, traced } from './decorate/traced.js';
export type {
  AsyncDecorator,
  CallOption,
  CommonOptions,
  Decorator,
  DecoratorFactory,
  DecoratorSpec,
  Subscribable,
  SubscribableDecorator,
} from './decorate/types.js';
export { type Follower, follow, whenSettled } from './pipeline/results/follow.js';
export { cancellable } from './pipeline/run/layers.js';
export { Task, TaskSearch, type TaskVisitor } from './pipeline/run/task.js';
export { exposedBy, unwrap } from './pipeline/wrap/pipeline.js';
export { isCancellation, isTimeout } from './shapes/aborts.js';
export { isThenable } from './shapes/promises.js';
export { warn } from './telemetry/faults.js';
export { currentLogger } from './telemetry/logs/current-logger.js';
export { flushLogs } from './telemetry/logs/flush-logs.js';
export type { LoggerSetting, PinoLogger } from './telemetry/logs/logger.js';
export type { MessageLogger } from './telemetry/logs/other-loggers.js';
export { DURATION_BUCKETS, instruments } from './telemetry/metrics/instruments.js';
export { VERSION } from './telemetry/registry.js';
export { type Block, inSpan, span } from './telemetry/spans/span-block.js';
export { addAttributes, withAttributes } from './telemetry/with-attributes.js';
