// The paths that the application declared for Express's routes and mounts.
import { recoverPath } from './express-recovery.js';

export interface Route {
  path: unknown;
  /** Missing if the application has made the object itself. */
  stack?: Layer[];
}

/** An entry of a router's stack, or a handler of a route. */
export interface Layer {
  route?: Route;
  /** From router 2.3. */
  rawPath?: unknown;
  match(path: string): unknown;
}

type LayerClass = new (path: unknown, options: object, handler: () => void) => Layer;

const declaredPaths = new WeakMap<Layer, unknown>();
/** For a mount or a route that has an array of paths, a layer for each item. */
const itemLayers = new WeakMap<Layer, { path: unknown; layer: Layer }[]>();

export function rememberPath(layer: Layer, path: unknown): void {
  declaredPaths.set(layer, path);
}

/** Express's own matching tells which item of an array a request has matched. */
function matchingItem(paths: unknown[], like: Layer, end: boolean, text: string): unknown {
  const items =
    itemLayers.get(like) ??
    paths.flat(Infinity).map((path) => {
      // A global or sticky RegExp keeps a position, which the application's must not lose.
      const copy =
        path instanceof RegExp ? new RegExp(path, path.flags.replace(/[gy]/g, '')) : path;
      return { path, layer: new (like.constructor as LayerClass)(copy, { end }, () => {}) };
    });
  itemLayers.set(like, items);
  return (items.find(({ layer }) => layer.match(text)) ?? items[0])?.path;
}

export function routePathOf({ path, stack }: Route, readText: () => string): string {
  const handler = stack?.[0];
  return String(
    Array.isArray(path) && handler ? matchingItem(path, handler, true, readText()) : path,
  );
}

/** `text` is the part of the request's path that the mount has matched. */
export function mountPathOf(layer: Layer, text: string): string {
  const declared = layer.rawPath ?? declaredPaths.get(layer) ?? recoverPath(layer, text);
  const path = Array.isArray(declared) ? matchingItem(declared, layer, false, text) : declared;
  return typeof path === 'string' && path.endsWith('/') ? path.slice(0, -1) : String(path);
}
