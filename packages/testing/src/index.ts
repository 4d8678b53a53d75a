export {
  type CapturedTelemetry,
  type CaptureTelemetryOptions,
  captureTelemetry,
  type LogLine,
} from './capture-telemetry.js';
export { type FakeClock, type FakeClockOptions, fakeClock } from './fake-clock.js';
export type { MetricPoint } from './metric-points.js';
export type { CapturedSpan } from './sdk.js';
