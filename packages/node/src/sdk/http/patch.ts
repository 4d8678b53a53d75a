import type { EventEmitter } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import type { AnyFunction } from '@callwrap/core';
import { type Context, context } from '@opentelemetry/api';

/** Replaces a built-in module's function, for importers too. Returns a function that undoes it. */
export function patch(
  owner: object,
  name: string,
  wrap: (original: AnyFunction) => AnyFunction,
): () => void {
  const original: AnyFunction = Reflect.get(owner, name);
  const wrapped = wrap(original);
  // If another library wraps our function, ours cannot be removed. Undoing the patch then only
  // makes it call the original.
  let current = wrapped;
  function patched(this: unknown, ...args: unknown[]): unknown {
    return current.apply(this, args);
  }
  Object.defineProperties(patched, { name: { value: name }, length: { value: original.length } });
  Reflect.set(owner, name, patched);
  syncBuiltinESMExports();
  return () => {
    current = original;
    if (Reflect.get(owner, name) === patched) Reflect.set(owner, name, original);
    syncBuiltinESMExports();
  };
}

/**
 * Runs the emitter's listeners in `boundContext`, because events from a socket would otherwise have
 * no context, and calls `onEvent` before them. It wraps `emit`, because adding a listener would
 * change how Node treats some events.
 */
export function bindEmitter(
  emitter: EventEmitter,
  boundContext: Context,
  onEvent?: (event: string | symbol, first: unknown) => void,
): void {
  const { emit } = emitter;
  Object.defineProperty(emitter, 'emit', {
    configurable: true,
    writable: true,
    value(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
      onEvent?.(event, args[0]);
      if (this.listenerCount(event) === 0) return emit.call(this, event, ...args);
      return context.with(boundContext, () => emit.call(this, event, ...args));
    },
  });
}
