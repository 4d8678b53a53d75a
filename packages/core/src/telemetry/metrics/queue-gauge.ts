import type { Attributes } from '@opentelemetry/api';
import { processWide } from '../../contract/process-wide.js';
import { instruments } from '../providers.js';

/** The SDK's own limit of series for one metric. Further functions count as `_OTHER`. */
const MAX_SERIES = 2000;

export interface QueueCount {
  readonly attributes: Attributes;
  waiting: number;
}

const counts = processWide('queueCounts', () => new Map<string, QueueCount>());

const observeQueues = instruments((meter) =>
  meter
    .createObservableGauge('callwrap.policy.queued', {
      description: 'Calls that wait in the queue of a limit',
      unit: '{call}',
    })
    .addCallback((result) => {
      for (const { waiting, attributes } of counts.values()) result.observe(waiting, attributes);
    }),
);

/** The count that the gauge shows for one policy of one function. */
export function queueCountOf(name: string, policy: string): QueueCount {
  observeQueues();
  const key = `${policy}\n${name}`;
  const known = counts.get(key);
  if (known) return known;
  if (counts.size >= MAX_SERIES && name !== '_OTHER') return queueCountOf('_OTHER', policy);
  const count = {
    attributes: { 'code.function.name': name, 'callwrap.policy': policy },
    waiting: 0,
  };
  counts.set(key, count);
  return count;
}
