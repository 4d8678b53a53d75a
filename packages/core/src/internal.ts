// What callwrap's own packages share. `callwrap` does not export it, and any release may change it.
export { isObject } from './contract/inspect.js';

export { withCauses } from './shapes/causes.js';
