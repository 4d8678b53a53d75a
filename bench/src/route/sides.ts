// Each side's telemetry is imported on demand, so that no process holds the code of another side.
import type { Telemetry } from './orders.js';

export const KEEP = 0.01;

export type SideName = 'bare' | 'ours' | 'keep' | 'attributes' | 'peer' | 'peer-histograms';

interface Side {
  /** The ratio of traces that it exports. */
  keeps: number;
  /** The keys that it adds to every span. */
  attributes?: readonly string[];
  start(): Promise<Telemetry>;
}

export const SIDES: Record<SideName, Side> = {
  bare: {
    keeps: 0,
    start: async () => ({ observed: (method) => method, flush: async () => {} }),
  },
  ours: {
    keeps: 1,
    start: async () => (await import('./sides/ours.js')).startOurs(),
  },
  keep: {
    keeps: KEEP,
    start: async () => (await import('./sides/ours.js')).startOurs(KEEP),
  },
  attributes: {
    keeps: 1,
    attributes: ['tenant.id', 'user.id', 'tenant.plan'],
    start: async () => (await import('./sides/ours.js')).startWithAttributes(),
  },
  peer: {
    keeps: 1,
    start: async () => (await import('./sides/peer.js')).startPeer({ histogram: false }),
  },
  'peer-histograms': {
    keeps: 1,
    start: async () => (await import('./sides/peer.js')).startPeer({ histogram: true }),
  },
};
