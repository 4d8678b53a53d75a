// Watches the events of a request or a response. It wraps `emit`, because adding a listener would
// change how Node treats some events. All messages share one `emit`: a closure for each would be
// kept in V8's old generation, with all that it refers to, on a message whose prototype Express sets.
import { EventEmitter } from 'node:events';
import type { AnyFunction } from '@callwrap/core';
import { registered } from '@callwrap/core/internal';
import type { Context } from '@opentelemetry/api';
import type { FrameworkReport } from './framework-report.js';
import { tracingFailed } from './patch.js';

export interface Watcher {
  /** The context for the listeners. Events from a socket would have none, or another request's. */
  readonly context: Context | undefined;
  /** Where frameworks report on a served request. */
  readonly report?: FrameworkReport;
  /** Runs before the listeners. */
  onEvent(emitter: EventEmitter, event: unknown, first: unknown): void;
}

interface Binding {
  readonly emitter: EventEmitter;
  /** An `emit` that another library had set on this very object. */
  readonly ownEmit: AnyFunction | undefined;
  readonly watcher: Watcher;
}

const BINDING = Symbol('callwrap');

type Watched = EventEmitter & { [BINDING]?: Binding };

function emit(this: Watched, ...args: unknown[]): boolean {
  const binding = this[BINDING];
  // The application has borrowed the method for another emitter.
  if (!binding) return Reflect.apply(EventEmitter.prototype.emit, this, args);
  const { emitter, ownEmit, watcher } = binding;
  const event = args[0] as string;
  try {
    watcher.onEvent(emitter, event, args[1]);
  } catch (error) {
    tracingFailed(error);
  }
  // It is looked up now, because Express gives a message other prototypes on its way.
  const original: AnyFunction = ownEmit ?? Object.getPrototypeOf(emitter).emit;
  const { context } = watcher;
  const manager = context && emitter.listenerCount(event) > 0 && registered().context;
  return manager && manager.active() !== context
    ? manager.with(context, Reflect.apply, undefined, original, this, args)
    : original.apply(this, args);
}

const EMIT: PropertyDescriptor = { configurable: true, writable: true, value: emit };

/** An emitter has one watcher at most. */
export function watch(emitter: Watched, watcher: Watcher): void {
  if (emitter[BINDING]) return;
  const ownEmit = Object.hasOwn(emitter, 'emit') ? emitter.emit : undefined;
  // Neither property is enumerable, so that they are not printed or copied with the message.
  Object.defineProperty(emitter, BINDING, { value: { emitter, ownEmit, watcher } });
  Object.defineProperty(emitter, 'emit', EMIT);
}

export function watcherOf(emitter: object): Watcher | undefined {
  return (emitter as Watched)[BINDING]?.watcher;
}

/** Returns `undefined` for a request that is ignored, or did not come through a server. */
export function reportOf(request: object): FrameworkReport | undefined {
  return watcherOf(request)?.report;
}
