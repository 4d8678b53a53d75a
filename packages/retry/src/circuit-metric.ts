import { instruments } from '@callwrap/core';
import type { Circuit } from './circuit.js';

/** The SDK's own limit of series for one metric. */
const MAX_NAMES = 2000;

const circuits = new Map<string, WeakRef<Circuit>>();

export function trackCircuit(name: string, circuit: Circuit): void {
  if (circuits.has(name) || circuits.size < MAX_NAMES) circuits.set(name, new WeakRef(circuit));
}

export const observeCircuits: () => unknown = instruments((meter) =>
  meter
    .createObservableGauge('callwrap.circuit.state', {
      description: '0 closed, 1 half-open, 2 open',
    })
    .addCallback((result) => {
      for (const [name, reference] of circuits) {
        const circuit = reference.deref();
        if (circuit) result.observe(circuit.reportedState, { 'code.function.name': name });
        else circuits.delete(name);
      }
    }),
);
