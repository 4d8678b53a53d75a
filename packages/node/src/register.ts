import { startTelemetry } from './start-telemetry.js';

startTelemetry();
