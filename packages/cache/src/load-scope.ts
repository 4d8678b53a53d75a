// Tells which loads a call is made from. A function that calls itself with the same arguments, to
// try again after renewing a token, say, would otherwise join its own load and wait for good.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Next } from '@callwrap/core';

const innermost = new AsyncLocalStorage<LoadScope>();

/** Not the load itself, whose result any timer or socket that it opens would then keep alive. */
export class LoadScope {
  #outer: LoadScope | undefined;
  #isOpen = true;

  run(next: Next): unknown {
    // Skipping those that have ended keeps the chain short when each load schedules the next.
    let outer = innermost.getStore();
    while (outer && !outer.#isOpen) outer = outer.#outer;
    this.#outer = outer;
    return innermost.run(this, next);
  }

  close(): void {
    this.#isOpen = false;
  }

  get enclosesCaller(): boolean {
    let scope = innermost.getStore();
    while (scope && scope !== this) scope = scope.#outer;
    return scope === this;
  }
}
