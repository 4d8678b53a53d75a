export { onAbort, untilAborted } from './abort.js';
export { type Block, inSpan, span } from './block.js';
export { type Clock, currentClock } from './clock.js';
export { type Configuration, configure } from './configure.js';
export type {
  AnyFunction,
  Call,
  ChildSpan,
  Fields,
  Layer,
  Level,
  Next,
  Observer,
  Outcome,
  Setup,
  Target,
  TargetKind,
  Unchecked,
} from './contract.js';
export { type DecoratorSpec, defineDecorator } from './decorate/define-decorator.js';
export type {
  AsyncDecorator,
  CallOption,
  CommonOptions,
  Decorator,
  DecoratorFactory,
} from './decorate/types.js';
export { CallwrapError, isCancellation } from './errors.js';
export { cancellable, whenSettled } from './layers.js';
export { type Check, type Checks, check, checkOptions, describeValue } from './options.js';
export { type Follower, follow } from './pipeline/follow-up.js';
export { isThenable } from './pipeline/returned.js';
export { exposedBy, unwrap } from './pipeline/wrapped.js';
export { currentSignal, replaceSignal, withSignal } from './signals.js';
export { flushLogs } from './telemetry/flood-gate.js';
export { currentLogger, type PinoLogger } from './telemetry/logger.js';
export { DURATION_BUCKETS, instruments } from './telemetry/providers.js';
export { type SpanKindName, type Traced, type TracedOptions, traced } from './traced.js';
