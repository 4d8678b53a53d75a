// What callwrap's own packages share. `callwrap` does not export it, and any release may change it.
export { AbortableWait } from './cancellation/abort.js';
export { currentScope } from './cancellation/scope.js';
export { redactSecrets } from './capture/secret-text.js';
export { defaultSecrets } from './capture/secrets.js';
export { ErrorMap } from './contract/errors.js';
export { globOf } from './contract/glob.js';
export {
  canCall,
  hasMethods,
  isError,
  isInspectable,
  isObject,
  read,
  readData,
  valuesOf,
} from './contract/inspect.js';
export {
  arrayOf,
  countUpTo,
  KEY_NAMES,
  OBJECT_OR_FUNCTION,
  orInfinity,
  withDefaults,
} from './contract/options.js';
export { readVariable } from './contract/variables.js';
export { controlsOf } from './decorate/controls.js';
export { DECORATORS, decorateMethods, methodsOf } from './decorate/methods.js';
export { copiedMethods } from './decorate/object.js';
export { runAndFollow } from './pipeline/results/follow.js';
export {
  continuesCall,
  isAssembly,
  isReplay,
  Reservations,
} from './pipeline/results/reservations.js';
export { ask } from './pipeline/run/layers.js';
export { withCauses } from './shapes/causes.js';
export { ignoreRejection, startThenable } from './shapes/promises.js';
export {
  discard,
  headerLinesOf,
  headerOf,
  isSingleUse,
  statusOf,
  streamOf,
} from './shapes/responses.js';
export { isIterator, isSentForm, isSpent } from './shapes/streams.js';
export { type AttributeScope, attributesOf } from './telemetry/context/attribute-scope.js';
export { scopeForSpan } from './telemetry/context/find-scope.js';
export { ATTRIBUTE_SCOPE, RPC_METADATA, SPAN_KEY } from './telemetry/context/keys.js';
export { askRule, escapeControls, runPredicate } from './telemetry/faults.js';
export { pinoSetting } from './telemetry/logs/pino-settings.js';
export { Gauge, type Series } from './telemetry/metrics/instruments.js';
export { registered, tracerFor } from './telemetry/registry.js';
export { judgeRequest, recordCause } from './telemetry/requests.js';
export { addMissing } from './telemetry/spans/attributes.js';
export { withNewScope } from './telemetry/with-attributes.js';
