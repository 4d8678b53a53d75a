import type { Span } from '@opentelemetry/api';
import { type Watcher, watcherOf } from './emitters.js';

/** The object in which OpenTelemetry's instrumentations expect a served request's span and route. */
export interface RpcMetadata {
  readonly type: 'http';
  readonly span: Span;
  readonly isOurs?: true;
  route?: string;
}

/** What a framework reports of a request while it handles it. */
export interface Handling extends Watcher {
  /** Express's position in its routers. */
  routing: unknown;
  setRoute(route: string): void;
  /** The latest error counts, since an error handler may replace the one that it was given. */
  setCause(error: unknown): void;
}

/** Returns `undefined` for a request that is ignored, or did not come through a server. */
export function handlingOf(request: object): Handling | undefined {
  const watcher = watcherOf(request);
  return watcher && 'setRoute' in watcher ? (watcher as Handling) : undefined;
}
