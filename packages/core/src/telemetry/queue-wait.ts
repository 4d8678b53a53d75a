import { performance } from 'node:perf_hooks';
import { currentClock } from '../contract/clock.js';
import type { CallRecord } from './call-record.js';
import { Gauge } from './metrics/gauge.js';
import { activeContext, inContext } from './registry.js';
import { SpanBlock } from './spans/span-block.js';

const queued = new Gauge('callwrap.policy.queued', 'createObservableGauge', {
  description: 'Calls that wait in the queue of a limit',
  unit: '{call}',
});

/** A shorter wait would be a sliver in the trace. It is still in the metric and `callwrap.wait_ms`. */
const MIN_SPAN_MS = 1;

/** Shows a wait in a queue in the gauge, and then as a span. The function that it gives ends it. */
export function showQueueWait(call: CallRecord, policy: string): () => number {
  const { name } = call.plan;
  const attributes = { 'callwrap.policy': policy };
  const series = queued.seriesOf(name, attributes);
  queued.register();
  const since = currentClock().now();
  const parent = call.span?.isRecording() ? activeContext() : undefined;
  const spanStart = parent && performance.now();
  series.value++;
  return () => {
    series.value--;
    const ms = currentClock().now() - since;
    if (parent && ms >= MIN_SPAN_MS) {
      inContext(parent, () => new SpanBlock(`${name} wait`, attributes, call, spanStart).end());
    }
    return ms;
  };
}
