// The stock SDK with its HTTP instrumentation, and what one would write by hand in place of `timed`.
import { createRequire } from 'node:module';
import {
  type Attributes,
  context,
  metrics,
  type Span,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { getRPCMetadata } from '@opentelemetry/core';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { startStockSdk } from '../../load/stock-sdk.js';
import type { Telemetry } from '../orders.js';

/** A copy of `DURATION_BUCKETS`, since importing callwrap would add to the peer's memory. */
const BUCKETS = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
  30, 60,
];

function recordFailure(span: Span, error: Error): void {
  span.recordException(error);
  span.setStatus({ code: SpanStatusCode.ERROR, message: error.message });
}

function withSpan(): Telemetry['observed'] {
  const tracer = trace.getTracer('orders');
  return (method, { name: key }) => {
    const name = `Orders.${String(key)}`;
    return function (arg) {
      return tracer.startActiveSpan(name, async (span) => {
        try {
          return await method.call(this, arg);
        } catch (error) {
          recordFailure(span, error as Error);
          throw error;
        } finally {
          span.end();
        }
      });
    };
  };
}

/** Not built on `withSpan`, since a second wrapper would cost the peer another promise. */
function withSpanAndHistogram(): Telemetry['observed'] {
  const tracer = trace.getTracer('orders');
  const histogram = metrics.getMeter('orders').createHistogram('call.duration', {
    unit: 's',
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  return (method, { name: key }) => {
    const name = `Orders.${String(key)}`;
    const succeeded: Attributes = { 'code.function.name': name };
    return function (arg) {
      return tracer.startActiveSpan(name, async (span) => {
        const startMs = performance.now();
        let attributes = succeeded;
        try {
          return await method.call(this, arg);
        } catch (error) {
          recordFailure(span, error as Error);
          attributes = { ...succeeded, 'error.type': (error as Error).name };
          throw error;
        } finally {
          histogram.record((performance.now() - startMs) / 1000, attributes);
          span.end();
        }
      });
    };
  };
}

/** Cheaper than a framework's instrumentation, which would also add spans of its own. */
function setRoute(route: string): void {
  const metadata = getRPCMetadata(context.active());
  if (metadata) metadata.route = route;
}

export async function startPeer({ histogram }: { histogram: boolean }): Promise<Telemetry> {
  // The default of 2,048 could drop spans, which would flatter the peer. The queue is not
  // allocated ahead, so a high limit takes no memory.
  process.env.OTEL_BSP_MAX_QUEUE_SIZE ??= '1000000';
  const flush = await startStockSdk([new HttpInstrumentation()]);
  // The instrumentation patches node:http when it is next required.
  createRequire(import.meta.url)('node:http');
  return { observed: histogram ? withSpanAndHistogram() : withSpan(), setRoute, flush };
}
