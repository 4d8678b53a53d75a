// Finds each copy of Express's router that the process uses, and patches it. The router's channel,
// `express.router.request`, would not do: it came only with router 2.3, and it misses the errors
// that `res.render` and `res.sendFile` pass to the final handler.
import type { AnyFunction } from '@callwrap/core';
import { requireFile } from '../../app-packages.js';
import type { Handling } from '../handling.js';
import { guarded, listen, patch, type Undo } from '../patch.js';
import { type Layer, rememberPath } from './express-paths.js';
import {
  type ExpressRequest,
  enterErrorLayer,
  enterLayer,
  enterRouter,
  type Router,
  settleRoute,
} from './express-routing.js';

/** The undoing of the patches, by the object that has a copy's `handle` method. */
const patched = new Map<object, Undo[]>();

/** Runs `hook` before a method, with its `this` and its first two arguments. */
function before(owner: object, name: string, hook: AnyFunction): Undo {
  return patch(
    owner,
    name,
    (original) =>
      function (this: unknown, ...args: unknown[]): unknown {
        hook(this, args[0], args[1]);
        return original.apply(this, args);
      },
  );
}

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
function adopt(router: Router | undefined): void {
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
    patch(owner, 'handle', wrapHandle),
    before(layers, onRequest, enterLayer),
    before(layers, onError, enterErrorLayer),
    // Before router 2.3, a layer does not keep the path that it was mounted at.
    ...('rawPath' in layer ? [] : [patch(owner, 'use', wrapUse)]),
  ]);
}

/** Takes what a module exports, which may be Express's `Router` function. */
function adoptModule(exported: unknown): void {
  if (typeof exported !== 'function') return;
  const isRouter =
    Object.hasOwn(exported, 'process_params') ||
    (Object.hasOwn(exported, 'Route') && typeof exported.prototype?.handle === 'function');
  if (isRouter) adopt(exported().use(() => {}));
}

/** Takes a request listener, which may be an application or a router. */
function adoptApp(app: unknown): void {
  if (typeof app !== 'function') return;
  // In Express 4, reading `router` throws.
  const isApp = 'defaultConfiguration' in app;
  adopt(isApp ? Reflect.get(app, 'lazyrouter' in app ? '_router' : 'router') : app);
}

/** Looks among the loaded modules and, since a bundle has none, among a server's listeners. */
export function findExpress(listeners: readonly unknown[]): void {
  for (const [file, module] of Object.entries(requireFile.cache)) {
    if (/[\\/]router[\\/]index\.js$/.test(file)) adoptModule(module?.exports);
  }
  for (const listener of listeners) adoptApp(listener);
}

/** Patches Express as early as possible, to see the paths that routers are mounted at. */
export function watchExpress(): Undo {
  guarded(findExpress)([]);
  const unsubscribe = listen(
    'tracing:module.require:end',
    ({ id, result }: { id: string; result: unknown }) => {
      if (id === 'router' || id === './router') adoptModule(result);
    },
  );
  return () => {
    unsubscribe();
    for (const undo of [...patched.values()].flat()) undo();
    patched.clear();
  };
}

/** Runs as a response closes. It finds a bundled application behind a listener of another kind. */
export const finishExpress = guarded((request: ExpressRequest, handling: Handling): void => {
  if (!settleRoute(request, handling)) adoptApp(request.app);
});
