import type { NodeSDKConfiguration } from '@opentelemetry/sdk-node';

// The SDK's types are reached through sdk-node, because the packages that declare them differ
// between SDK 2.x and 3.x.
export type SdkConfig = Required<NodeSDKConfiguration>;
export type Sampler = SdkConfig['sampler'];
export type IdGenerator = SdkConfig['idGenerator'];
export type SpanProcessor = SdkConfig['spanProcessors'][number];
export type LiveSpan = Parameters<SpanProcessor['onStart']>[0];
export type ReadableSpan = Parameters<SpanProcessor['onEnd']>[0];
export type Resource = ReadableSpan['resource'];
export type Scope = ReadableSpan['instrumentationScope'];
export type MetricReader = SdkConfig['metricReaders'][number];
export type LogRecordProcessor = SdkConfig['logRecordProcessors'][number];
export type LogRecord = Parameters<LogRecordProcessor['onEmit']>[0];
export type Instrumentation = Exclude<SdkConfig['instrumentations'][number], unknown[]>;

/** A provider, a processor or a metric reader. */
export interface Flushable {
  forceFlush(): Promise<void>;
}
