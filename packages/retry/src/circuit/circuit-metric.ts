import { instruments, processWide } from '@callwrap/core';
import type { Attributes } from '@opentelemetry/api';
import type { Circuit, CircuitState } from './circuit.js';

/** The SDK's own limit of series for one metric. */
const MAX_SERIES = 2000;
const VALUES: Record<CircuitState, number> = { closed: 0, half_open: 1, open: 2 };

interface Series {
  readonly attributes: Attributes;
  readonly circuit: WeakRef<Pick<Circuit, 'stats'>>;
}

/** By name and id. The id tells apart the circuits of one name, from 1. */
const series = processWide('circuits', () => new Map<string, Series>());
const namesOf = new WeakMap<Circuit, Set<string>>();
const collected = new FinalizationRegistry<string>((key) => {
  if (!series.get(key)?.circuit.deref()) series.delete(key);
});

export function trackCircuit(name: string, circuit: Circuit): void {
  const names = namesOf.get(circuit) ?? new Set();
  if (series.size >= MAX_SERIES || names.has(name)) return;
  namesOf.set(circuit, names.add(name));
  let id = 1;
  while (series.has(`${id} ${name}`)) id++;
  const attributes = { 'code.function.name': name, ...(id > 1 && { 'callwrap.circuit.id': id }) };
  series.set(`${id} ${name}`, { attributes, circuit: new WeakRef(circuit) });
  collected.register(circuit, `${id} ${name}`);
}

export const observeCircuits: () => unknown = instruments((meter) =>
  meter
    .createObservableGauge('callwrap.circuit.state', {
      description: '0 closed, 1 half-open, 2 open',
    })
    .addCallback((result) => {
      for (const { attributes, circuit } of series.values()) {
        const state = circuit.deref()?.stats.state;
        if (state) result.observe(VALUES[state], attributes);
      }
    }),
);
