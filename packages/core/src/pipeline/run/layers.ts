// Helpers for layers: the `signal` option, and users' predicates.

import { withSignal } from '../../cancellation/scope.js';
import { describeValue } from '../../contract/options.js';
import type { AnyFunction, Call, Layer } from '../../contract/types.js';
import { faultIn, runPredicate } from '../../telemetry/faults.js';
import { closeHop } from '../results/follow.js';
import type { LayerCall } from './layer-call.js';

/** Makes the signal that a policy's `signal` option returns the ambient one, for `layer` and below. */
export function cancellable(select: AnyFunction | undefined, layer: Layer): Layer {
  if (!select) return layer;
  return (call, next) => {
    const { record, decorator } = call as LayerCall;
    let signal: AbortSignal | undefined;
    try {
      signal = select.apply(call.self, call.args) ?? undefined;
    } catch (error) {
      return call.refuse(error);
    }
    if (signal !== undefined && typeof signal.aborted !== 'boolean') {
      const problem = `option signal must give an AbortSignal or undefined, got ${describeValue(signal)}`;
      return call.refuse(new TypeError(`${decorator} on ${call.name}: ${problem}`));
    }
    record.signal ??= signal;
    return closeHop(withSignal(signal, () => layer(call, next)));
  };
}

/**
 * Asks a user's predicate about `value`. If it throws, the answer is no and there is a warning, so
 * that the call's own outcome stands. The answer is a promise only if `canWait`.
 */
export function ask(
  call: Call,
  option: string,
  predicate: AnyFunction,
  value: unknown,
  canWait = false,
): boolean | Promise<boolean> {
  const { record, decorator } = call as LayerCall;
  const onFault = (error: unknown): boolean =>
    faultIn(record.plan, decorator, option)(error) ?? false;
  return runPredicate(() => predicate.call(call.self, value), canWait, Boolean, onFault);
}
