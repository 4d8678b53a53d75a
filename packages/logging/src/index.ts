export { type Logged, type LoggedOptions, logged } from './logged.js';
