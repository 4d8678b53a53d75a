// Follows a request through Express's routers, to learn its route and its errors.
import type { IncomingMessage } from 'node:http';
import { pathOf } from '../address.js';
import { type Handling, handlingOf } from '../handling.js';
import { guarded } from '../patch.js';
import { type Layer, mountPathOf, type Route, routePathOf } from './express-paths.js';

export interface Router {
  stack: Layer[];
}

export type ExpressRequest = IncomingMessage & { baseUrl?: string; route?: Route; app?: unknown };
type Done = (...args: unknown[]) => unknown;

/** A router that the request is inside. */
interface Frame {
  readonly router: Router;
  readonly outer: Frame | undefined;
  /** The layer of the outer router that led here. */
  readonly mount: Layer | undefined;
  /** The declared paths of all the mounts so far, and the part of the URL that they matched. */
  readonly prefix: string;
  readonly baseUrl: string;
  /** The layer that ran last. */
  layer: Layer | undefined;
  /** The request's `route` when this router last looked. */
  route: Route | undefined;
}

const frameOf = (handling: Handling | undefined): Frame | undefined =>
  handling?.routing as Frame | undefined;

function isInside(frame: Frame | undefined, mount: Layer): boolean {
  return frame !== undefined && (frame.mount === mount || isInside(frame.outer, mount));
}

function prefixBelow(outer: Frame | undefined, baseUrl: string): string {
  if (!outer?.layer) return outer?.prefix ?? '';
  // A router that is mounted on itself would otherwise have a route for each depth.
  if (isInside(outer, outer.layer)) return outer.prefix;
  return outer.prefix + mountPathOf(outer.layer, baseUrl.slice(outer.baseUrl.length));
}

function setRoute(handling: Handling, prefix: string, route: Route, request: ExpressRequest): void {
  const path = routePathOf(route, () => pathOf(request));
  handling.setRoute((prefix && path === '/' ? prefix : prefix + path) || '/');
}

/** A route has matched but not run if one of its `param` callbacks has answered or failed. */
function noteUnrunRoute(handling: Handling, frame: Frame, request: ExpressRequest): void {
  const { route } = request;
  if (!route || route === frame.route) return;
  frame.route = route;
  const isOwn = frame.router.stack.some((layer) => layer.route === route);
  if (isOwn) setRoute(handling, frame.prefix, route, request);
}

const leaveRouter = guarded((request: ExpressRequest, frame: Frame, error: unknown): void => {
  const handling = handlingOf(request) as Handling;
  if (error) handling.setCause(error);
  if (frameOf(handling) !== frame) return;
  noteUnrunRoute(handling, frame, request);
  handling.routing = frame.outer;
});

/** Returns the callback to give the router in the place of `done`. */
export const enterRouter = guarded(
  (router: Router, request: ExpressRequest, done: Done | undefined): Done | undefined => {
    const handling = handlingOf(request);
    if (!handling || typeof done !== 'function') return undefined;
    const outer = frameOf(handling);
    const { baseUrl = '', route } = request;
    const prefix = prefixBelow(outer, baseUrl);
    const frame = { router, outer, mount: outer?.layer, prefix, baseUrl, layer: undefined, route };
    handling.routing = frame;
    return function (this: unknown, ...args: unknown[]): unknown {
      leaveRouter(request, frame, args[0]);
      return done.apply(this, args);
    };
  },
);

export const enterLayer = guarded((layer: Layer, request: ExpressRequest): void => {
  const handling = handlingOf(request);
  const frame = frameOf(handling);
  if (!handling || !frame) return;
  frame.layer = layer;
  if (!layer.route) return;
  frame.route = layer.route;
  setRoute(handling, frame.prefix, layer.route, request);
});

export const enterErrorLayer = guarded((layer: Layer, error: unknown, request: ExpressRequest) => {
  handlingOf(request)?.setCause(error);
  enterLayer(layer, request);
});

/** Names the route, if that is still to do. Returns whether the request is inside a router. */
export function settleRoute(request: ExpressRequest, handling: Handling): boolean {
  const frame = frameOf(handling);
  if (frame) noteUnrunRoute(handling, frame, request);
  return frame !== undefined;
}
