export type { TelemetryOptions } from './options.js';
export { startTelemetry, type Telemetry } from './start-telemetry.js';
