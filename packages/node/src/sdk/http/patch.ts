// How the HTTP tracing attaches itself to code that is not ours, without changing what that does.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { syncBuiltinESMExports } from 'node:module';
import type { AnyFunction } from '@callwrap/core';
import { firstErrorWarning } from '../../warn.js';

/** Undoes a patch or a subscription. */
export type Undo = () => void;

type Wrap = (original: AnyFunction) => AnyFunction;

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

/** The undoing leaves the replacement in place if another library has wrapped it in turn. */
export function replace(owner: object, name: string, wrap: Wrap): Undo {
  const found: AnyFunction = Reflect.get(owner, name);
  const isOwn = Object.hasOwn(owner, name);
  const replacement = wrap(isOwn ? found : inherited(owner, name));
  Object.defineProperties(replacement, { name: { value: name }, length: { value: found.length } });
  Reflect.set(owner, name, replacement);
  return () => {
    if (Reflect.get(owner, name) !== replacement) return;
    if (isOwn) Reflect.set(owner, name, found);
    else Reflect.deleteProperty(owner, name);
  };
}

/** Runs `hook` before a method, with the method's `this` and then its arguments. */
export function before(owner: object, name: string, hook: AnyFunction): Undo {
  const run = guarded(hook);
  return replace(
    owner,
    name,
    (original) =>
      function (this: unknown, ...args: unknown[]): unknown {
        run(this, ...args);
        return original.apply(this, args);
      },
  );
}

/**
 * Replaces a function of Node's, for importers too. If the undoing cannot remove the replacement,
 * that only calls the original from then on.
 */
export function patchBuiltIn(owner: object, name: string, wrap: Wrap): Undo {
  let isUndone = false;
  const undo = replace(owner, name, (original) => {
    const wrapped = wrap(original);
    return function (this: unknown, ...args: unknown[]): unknown {
      return (isUndone ? original : wrapped).apply(this, args);
    };
  });
  syncBuiltinESMExports();
  return () => {
    isUndone = true;
    undo();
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
