// Remembers what a `retry` has given up on, without writing to it.
import { withCauses } from '@callwrap/core/internal';

let ticks = 0;
const givenUp = new WeakMap<object, number>();
/** Of primitives, only the latest is remembered. */
let primitive: { value: unknown; tick: number } | undefined;

/** A point in time, so that an error object that is thrown again later starts afresh. */
export function currentTick(): number {
  return ticks;
}

export function markExhausted(value: unknown): void {
  const tick = ++ticks;
  if (Object(value) === value) givenUp.set(value as object, tick);
  else primitive = { value, tick };
}

/** Causes count too, since each layer tends to wrap the error of the one below. */
export function wasExhaustedSince(value: unknown, tick: number): boolean {
  if (primitive && Object.is(primitive.value, value)) return primitive.tick > tick;
  return withCauses(value).some((link) => (givenUp.get(link as object) ?? 0) > tick);
}
