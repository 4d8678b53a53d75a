import { DiagLogLevel } from '@opentelemetry/api';
import { readWord } from './environment.js';

/** Returns the level of OpenTelemetry's own diagnostics, or `undefined` if they are off. */
export function readLogLevel(): DiagLogLevel | undefined {
  const name = readWord('OTEL_LOG_LEVEL')?.toUpperCase();
  return name ? (Reflect.get(DiagLogLevel, name) ?? DiagLogLevel.INFO) : undefined;
}
