// How the HTTP tracing attaches itself to code that is not ours, without changing what that does.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { syncBuiltinESMExports } from 'node:module';
import type { AnyFunction } from '@callwrap/core';
import { firstErrorWarning } from '../../warn.js';

/** Undoes a patch or a subscription. */
export type Undo = () => void;

export const tracingFailed: (error: unknown) => void = firstErrorWarning(
  'An HTTP request could not be traced',
);

/**
 * Every hook runs through this. A sampler, a propagator or an unusual request may throw, and that
 * must not reach the application.
 */
export function guarded<Args extends unknown[], Result>(
  hook: (...args: Args) => Result,
): (...args: Args) => Result | undefined {
  return (...args) => {
    try {
      return hook(...args);
    } catch (error) {
      tracingFailed(error);
      return undefined;
    }
  };
}

/** An inherited method is looked up at each call, since another library may yet replace it. */
function inherited(owner: object, name: string): AnyFunction {
  return function (this: unknown, ...args: unknown[]): unknown {
    return Object.getPrototypeOf(owner)[name].apply(this, args);
  };
}

/** Replaces a method, or a built-in module's function, for importers too. */
export function patch(
  owner: object,
  name: string,
  wrap: (original: AnyFunction) => AnyFunction,
): Undo {
  const found: AnyFunction = Reflect.get(owner, name);
  const isOwn = Object.hasOwn(owner, name);
  const original = isOwn ? found : inherited(owner, name);
  // If another library wraps our function, ours cannot be removed. Undoing the patch then only
  // makes it call the original.
  let current = wrap(original);
  function patched(this: unknown, ...args: unknown[]): unknown {
    return current.apply(this, args);
  }
  Object.defineProperties(patched, { name: { value: name }, length: { value: found.length } });
  Reflect.set(owner, name, patched);
  syncBuiltinESMExports();
  return () => {
    current = original;
    if (Reflect.get(owner, name) !== patched) return;
    if (isOwn) Reflect.set(owner, name, original);
    else Reflect.deleteProperty(owner, name);
    syncBuiltinESMExports();
  };
}

/** Listens to a diagnostics channel, where a listener that threw would end the process. */
export function listen<Message>(channel: string, hook: (message: Message) => unknown): Undo {
  const listener = guarded(hook) as (message: unknown) => void;
  subscribe(channel, listener);
  return () => void unsubscribe(channel, listener);
}

/** Returns whether an OpenTelemetry instrumentation has patched the function, and so traces it. */
export function isInstrumented(fn: unknown): boolean {
  return (fn as { __wrapped?: boolean }).__wrapped === true;
}
