export { type Timed, type TimedOptions, type Timing, timed } from './timed.js';
