import { type AnyFunction, defineDecorator, exposedBy } from 'callwrap';

/** Keeps state. The set-up runs once for each function, so each has its own count. */
export const countCalls = defineDecorator('countCalls', (_options, target) => {
  const state = { calls: 0 };
  target.expose(state);
  return { start: () => state.calls++ };
});

export function callsOf(fn: AnyFunction): number | undefined {
  return exposedBy<{ calls: number }>(fn, 'countCalls')?.calls;
}
