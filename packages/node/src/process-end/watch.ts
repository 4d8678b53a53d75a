import type { EventEmitter } from 'node:events';
import type { Deadline } from './deadline.js';

export interface ExitHooks {
  /** Starts the countdown that limits how long flushing may delay the exit. */
  startDeadline(): Deadline;
  /** Delivers what it can while the event loop still runs. */
  flush(deadline: Deadline): Promise<void>;
  /** Delivers the rest synchronously. */
  finish(deadline: Deadline): void;
}

/**
 * The final step shares the deadline of a flush that ended this recently. After an older flush the
 * application evidently kept running, so the final step gets a new deadline.
 */
const RECENT_FLUSH_MS = 500;

const events: EventEmitter = process;

/**
 * Listens for a signal only while it has no other listener. The application's own handler thus
 * stays in charge, and a library that counts the listeners before it raises the signal again does
 * not count ours.
 */
function whenUnhandled(signal: NodeJS.Signals, listener: () => void): () => void {
  let active = true;
  const updateListener = (): void => {
    const all = events.listeners(signal);
    if (active && all.length === 0) events.on(signal, listener);
    else if (all.length > 1 && all.includes(listener)) events.off(signal, listener);
  };
  const onAdded = (event: unknown): void => {
    // This has to wait, because the new listener is not in the list yet. Removing ours now would
    // empty the list, and Node would stop watching the signal.
    if (event === signal) queueMicrotask(updateListener);
  };
  const onRemoved = (event: unknown): void => {
    if (event === signal) updateListener();
  };
  updateListener();
  events.on('newListener', onAdded).on('removeListener', onRemoved);
  return () => {
    active = false;
    events.off('newListener', onAdded).off('removeListener', onRemoved).off(signal, listener);
  };
}

/**
 * Flushes however the process ends, without changing its exit code or signal. An uncaught exception
 * needs no listener of its own, because Node emits `exit` for it. Returns a function that removes
 * the listeners.
 */
export function flushAtProcessEnd(hooks: ExitHooks, handleSignals: boolean): () => void {
  let flushed: { deadline: Deadline; endMs: number } | undefined;
  let fatalSignal: NodeJS.Signals | undefined;

  const flush = async (): Promise<void> => {
    const deadline = hooks.startDeadline();
    await hooks.flush(deadline);
    flushed = { deadline, endMs: performance.now() };
  };
  const finish = (): void => {
    stop();
    const recent =
      flushed && performance.now() - flushed.endMs < RECENT_FLUSH_MS ? flushed : undefined;
    hooks.finish(recent?.deadline ?? hooks.startDeadline());
    if (fatalSignal) process.kill(process.pid, fatalSignal);
  };
  const onBeforeExit = async (): Promise<void> => {
    // A signal that the application has just raised on itself needs a turn of the loop to arrive.
    setImmediate(() => {});
    await flush();
  };
  const onSignal = async (signal: NodeJS.Signals): Promise<void> => {
    fatalSignal = signal;
    // With our listeners removed, a second signal kills the process at once.
    for (const stopListening of signalStops) stopListening();
    await flush();
    finish();
  };
  const signals = handleSignals ? (['SIGTERM', 'SIGINT'] as const) : [];
  const signalStops = signals.map((signal) => whenUnhandled(signal, () => onSignal(signal)));
  const stop = (): void => {
    for (const stopListening of signalStops) stopListening();
    events.off('beforeExit', onBeforeExit).off('exit', finish);
  };
  events.once('beforeExit', onBeforeExit).on('exit', finish);
  return stop;
}
