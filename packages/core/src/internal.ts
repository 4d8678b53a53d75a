// What callwrap's own packages share. `callwrap` does not export it, and any release may change it.

export { AbortableWait } from './cancellation/abort.js';
export { isInspectable, isObject, read, valuesOf } from './contract/inspect.js';
export { withCauses } from './shapes/causes.js';
export { startThenable } from './shapes/promises.js';
export {
  discard,
  headerLinesOf,
  headerOf,
  isSingleUse,
  statusOf,
  streamOf,
} from './shapes/responses.js';
export { isIterator, isSentForm, isUnread } from './shapes/streams.js';
