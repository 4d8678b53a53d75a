// Finds each copy of Express's router that the process uses, and patches it. The router's channel,
// `express.router.request`, would not do: it came only with router 2.3, and it misses the errors
// that `res.render` and `res.sendFile` pass to the final handler.
import type { AnyFunction } from '@callwrap/core';
import { loadedFiles, requireFile } from '../../app-packages.js';
import type { FrameworkReport } from '../framework-report.js';
import { before, guarded, listen, replace, type Undo } from '../patch.js';
import { type Layer, rememberPath } from './express-paths.js';
import {
  type ExpressRequest,
  enterErrorLayer,
  enterLayer,
  enterRouter,
  noteUnrunRoute,
  type Router,
} from './express-routing.js';

/** The undoing of the patches, by the object that has a copy's `handle` method. */
const patched = new Map<object, Undo[]>();

function wrapHandle(original: AnyFunction): AnyFunction {
  return function (this: Router, ...args: [never, unknown, never]): unknown {
    args[2] = (enterRouter(this, args[0], args[2]) ?? args[2]) as never;
    return original.apply(this, args);
  };
}

const onUse = guarded((router: Router, from: number, first: unknown): void => {
  const hasPath = typeof [first].flat(Infinity)[0] !== 'function';
  for (const layer of router.stack.slice(from)) rememberPath(layer, hasPath ? first : '/');
});

function wrapUse(original: AnyFunction): AnyFunction {
  return function (this: Router | undefined, ...args: unknown[]): unknown {
    const from = this?.stack?.length ?? 0;
    const result = original.apply(this, args);
    onUse(this as Router, from, args[0]);
    return result;
  };
}

/** Patches the copy that made `router`, which must have a layer. */
function patchCopyOf(router: Router | undefined): void {
  const layer: Layer | undefined = Array.isArray(router?.stack) ? router.stack[0] : undefined;
  // Express 4 spells these in snake case.
  const names = ['handleRequest', 'handle_request', 'handleError', 'handle_error'];
  const [onRequest, onError] = names.filter((name) => name in Object(layer));
  if (!layer || !onRequest || !onError) return;
  let owner = Object.getPrototypeOf(router);
  while (!Object.hasOwn(owner, 'handle')) owner = Object.getPrototypeOf(owner);
  if (patched.has(owner)) return;
  const layers = Object.getPrototypeOf(layer);
  patched.set(owner, [
    replace(owner, 'handle', wrapHandle),
    before(layers, onRequest, enterLayer),
    before(layers, onError, enterErrorLayer),
    // Before router 2.3, a layer does not keep the path that it was mounted at.
    ...('rawPath' in layer ? [] : [replace(owner, 'use', wrapUse)]),
  ]);
}

/** Takes what a module exports, which may be Express's `Router` function. */
function patchModule(exported: unknown): void {
  if (typeof exported !== 'function') return;
  const isRouter =
    Object.hasOwn(exported, 'process_params') ||
    (Object.hasOwn(exported, 'Route') && typeof exported.prototype?.handle === 'function');
  if (isRouter) patchCopyOf(exported().use(() => {}));
}

/** Takes a request listener, which may be an application or a router. */
function patchApp(app: unknown): void {
  if (typeof app !== 'function') return;
  // In Express 4, reading `router` throws.
  const isApp = 'defaultConfiguration' in app;
  patchCopyOf(isApp ? Reflect.get(app, 'lazyrouter' in app ? '_router' : 'router') : app);
}

/** Looks among the loaded modules and, since a bundle has none, among a server's listeners. */
export function findExpress(listeners: readonly unknown[]): void {
  for (const file of loadedFiles(/\/router\/index\.js$/)) {
    patchModule(requireFile.cache[file]?.exports);
  }
  for (const listener of listeners) patchApp(listener);
}

/** Patches Express as early as possible, to see the paths that routers are mounted at. */
export function watchExpress(): Undo {
  guarded(findExpress)([]);
  const unsubscribe = listen(
    'tracing:module.require:end',
    ({ id, result }: { id: string; result: unknown }) => {
      if (id === 'router' || id === './router') patchModule(result);
    },
  );
  return () => {
    unsubscribe();
    for (const undo of [...patched.values()].flat()) undo();
    patched.clear();
  };
}

/** Runs as the response of any served request closes. */
export const closeExpressRequest = guarded(
  (request: ExpressRequest, report: FrameworkReport): void => {
    // A request that no router has reported may be of a bundled application that is yet to be found.
    if (report.routing) noteUnrunRoute(report, request);
    else patchApp(request.app);
    report.routing = undefined;
    report.hasExpressInstrumentation = Object.hasOwn(request, '__ot_middlewares');
  },
);
