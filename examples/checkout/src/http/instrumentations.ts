import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';

/** Spans for the requests that a service gets and for its `fetch` calls, joined by `traceparent`. */
export const instrumentations = [
  // Prometheus's scrapes would each be a trace.
  new HttpInstrumentation({ ignoreIncomingRequestHook: ({ url }) => url === '/metrics' }),
  new UndiciInstrumentation({ requireParentforSpans: true }),
];
