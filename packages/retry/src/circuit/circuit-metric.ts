import { Gauge, type Series } from '@callwrap/core/internal';
import type { Circuit, CircuitState } from './circuit.js';

const VALUES: Record<CircuitState, number> = { closed: 0, half_open: 1, open: 2 };

export const circuitStates: Gauge = new Gauge('callwrap.circuit.state', 'createObservableGauge', {
  description: '0 closed, 1 half-open, 2 open',
});

const namesOf = new WeakMap<Circuit, Set<string>>();
const collected = new FinalizationRegistry<Series>((series) => circuitStates.delete(series));

/** Shows the circuit's state under the function's name. An id tells apart the circuits of one name. */
export function trackCircuit(name: string, circuit: Circuit): void {
  const names = namesOf.get(circuit) ?? new Set();
  if (circuitStates.isFull || names.has(name)) return;
  namesOf.set(circuit, names.add(name));
  let series = circuitStates.seriesOf(name);
  for (let id = 2; series.read; id++) {
    series = circuitStates.seriesOf(name, { 'callwrap.circuit.id': id });
  }
  const reference = new WeakRef(circuit);
  series.read = () => {
    const state = reference.deref()?.stats.state;
    return state && VALUES[state];
  };
  collected.register(circuit, series);
}
