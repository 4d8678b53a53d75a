// Follows a request through Express's routers, to learn its route and its errors.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pathOf } from '../address.js';
import { reportOf } from '../emitters.js';
import type { FrameworkReport } from '../framework-report.js';
import { guarded } from '../patch.js';
import { type Layer, mountPathOf, type Route, routePathOf } from './express-paths.js';

export interface Router {
  stack: Layer[];
}

export type ExpressRequest = IncomingMessage & {
  baseUrl?: string;
  route?: Route;
  app?: unknown;
};
type Done = (...args: unknown[]) => unknown;

/** A router that the request is inside. */
interface Frame {
  readonly router: Router;
  readonly outer: Frame | undefined;
  /** The declared paths of all the mounts so far, and the part of the URL that they matched. */
  readonly prefix: string;
  readonly baseUrl: string;
  /** The function that the router gives its layers. */
  next: unknown;
  /** The layer that ran last, and the `baseUrl` that it ran with. */
  layer: Layer | undefined;
  layerBaseUrl: string;
  /** The request's `route` when this router last looked. */
  route: Route | undefined;
}

const frameOf = (report: FrameworkReport | undefined): Frame | undefined =>
  report?.routing as Frame | undefined;

function findFrame(frame: Frame | undefined, test: (each: Frame) => boolean): Frame | undefined {
  return !frame || test(frame) ? frame : findFrame(frame.outer, test);
}

function prefixFor(router: Router, outer: Frame | undefined, baseUrl: string): string {
  // An application that sends a request through again from the top resets its `baseUrl`.
  if (!outer || !baseUrl.startsWith(outer.baseUrl)) return '';
  // A router that is mounted on itself would otherwise have a route for each depth.
  const isSame = (frame: Frame): boolean => frame.router === router;
  const again = findFrame(outer, isSame);
  if (again && findFrame(again.outer, isSame)) return again.prefix;
  return prefixInLayer(outer, baseUrl);
}

function prefixInLayer({ prefix, layer, baseUrl: matched }: Frame, baseUrl: string): string {
  return layer ? prefix + mountPathOf(layer, baseUrl.slice(matched.length)) : prefix;
}

function setRoute(
  report: FrameworkReport,
  prefix: string,
  route: Route,
  request: ExpressRequest,
): void {
  const path = routePathOf(route, () => pathOf(request));
  report.setRoute((prefix && path === '/' ? prefix : prefix + path) || '/');
}

/**
 * A route has matched but not run if one of its `param` callbacks has answered or failed. A
 * middleware may also name the route itself, by setting `request.route = { path }`.
 */
export function noteUnrunRoute(report: FrameworkReport, request: ExpressRequest): void {
  const frame = frameOf(report);
  const { route } = request;
  if (!frame || !route?.path || route === frame.route) return;
  frame.route = route;
  if (!route.stack) setRoute(report, prefixInLayer(frame, frame.layerBaseUrl), route, request);
  else if (frame.router.stack.some((layer) => layer.route === route)) {
    setRoute(report, frame.prefix, route, request);
  }
}

const leaveRouter = guarded((request: ExpressRequest, frame: Frame, error: unknown): void => {
  const report = reportOf(request) as FrameworkReport;
  if (error) report.addError(error);
  if (frameOf(report) !== frame) return;
  noteUnrunRoute(report, request);
  if (frame.outer) frame.outer.route = frame.route;
  report.routing = frame.outer;
});

/** Returns the callback to give the router in the place of `done`. */
export const enterRouter = guarded(
  (router: Router, request: ExpressRequest, done: Done | undefined): Done | undefined => {
    const report = reportOf(request);
    if (!report || typeof done !== 'function') return undefined;
    const outer = frameOf(report);
    const { baseUrl = '', route } = request;
    const prefix = prefixFor(router, outer, baseUrl);
    const frame = {
      router,
      outer,
      prefix,
      baseUrl,
      next: undefined,
      layer: undefined,
      layerBaseUrl: baseUrl,
      route,
    };
    report.routing = frame;
    return function (this: unknown, ...args: unknown[]): unknown {
      leaveRouter(request, frame, args[0]);
      return done.apply(this, args);
    };
  },
);

/** The path of each request when an error handler last ran. */
const failedPaths = new WeakMap<ExpressRequest, string>();

/** Without the slash that Express adds to `url` at the root of a mounted router. */
const wholePathOf = (request: ExpressRequest): string =>
  `${request.baseUrl}${pathOf(request)}`.replace(/\/$/, '');

/** A route runs after an error if a handler has recovered from it, or has turned to an error page. */
function isErrorPage(request: ExpressRequest, response: ServerResponse): boolean {
  return response.statusCode >= 500 || wholePathOf(request) !== failedPaths.get(request);
}

export function enterLayer(
  layer: Layer,
  request: ExpressRequest,
  response: ServerResponse,
  next: unknown,
): void {
  const report = reportOf(request);
  const innermost = frameOf(report);
  if (!report || !innermost) return;
  innermost.next ??= next;
  // A handler may leave a router by calling the `next` of an outer one.
  const frame = findFrame(innermost, (each) => each.next === next) ?? innermost;
  report.routing = frame;
  if (!layer.route) noteUnrunRoute(report, request);
  frame.layer = layer;
  frame.layerBaseUrl = request.baseUrl ?? '';
  if (!layer.route) return;
  frame.route = layer.route;
  if (report.errors.length > 0 && !isErrorPage(request, response)) report.forgetErrors();
  setRoute(report, frame.prefix, layer.route, request);
}

export function enterErrorLayer(
  layer: Layer,
  error: unknown,
  request: ExpressRequest,
  response: ServerResponse,
  next: unknown,
): void {
  reportOf(request)?.addError(error);
  failedPaths.set(request, wholePathOf(request));
  enterLayer(layer, request, response, next);
}
