import { warn as warnOnNextTick } from '@callwrap/core';
import { escapeControls } from '@callwrap/core/internal';
import { reasonOf } from './reason.js';

const NAME = { name: 'CallwrapWarning' };
let immediate = false;

export function warn(message: string): void {
  if (!immediate) warnOnNextTick(message);
  else process.emit('warning', Object.assign(new Error(escapeControls(message)), NAME));
}

/**
 * Runs `work` with warnings printed synchronously. `emitWarning` waits for the next tick, which
 * never comes if the process is exiting.
 */
export function withImmediateWarnings(work: () => void): void {
  const before = immediate;
  immediate = true;
  try {
    work();
  } finally {
    immediate = before;
  }
}

/** Returns a function that warns `<what>: <reason>` for the first error, and ignores the rest. */
export function firstErrorWarning(what: string): (error: unknown) => void {
  let warned = false;
  return (error) => {
    if (warned) return;
    warned = true;
    warn(`${what}: ${reasonOf(error)}`);
  };
}
