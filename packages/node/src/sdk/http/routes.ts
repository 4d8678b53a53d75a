// Finds the route that a framework has matched a request to, without loading or patching it.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { IncomingMessage } from 'node:http';
import { percentDecode } from '../../settings/environment.js';

/** The object in which OpenTelemetry's framework instrumentations expect to record a route. */
export interface RpcMetadata {
  type: 'http';
  span: object;
  isOurs: true;
  route?: string;
}

type ExpressRequest = IncomingMessage & { baseUrl?: string; params?: object };

interface FastifyRequest {
  raw: IncomingMessage;
  routeOptions?: { url?: string };
}

interface Fastify {
  addHook(
    name: string,
    hook: (request: FastifyRequest, reply: unknown, done: () => void) => void,
  ): void;
}

const routes = new WeakMap<IncomingMessage, RpcMetadata>();

/** Calls `onSet` at each assignment to a property, which is not enumerable until the first one. */
function watch<T>(owner: object, name: string, onSet: (value: T) => void): void {
  let current: T | undefined;
  let isEnumerable = false;
  Object.defineProperty(owner, name, {
    configurable: true,
    get: () => current,
    set(value: T) {
      if (!isEnumerable) Object.defineProperty(owner, name, { enumerable: true });
      isEnumerable = true;
      current = value;
      onSet(value);
    },
  });
}

/** Replaces parameter values with their names, so that `/users/42` becomes `/users/:id`. */
function toPattern(path: string, params: object = {}): string {
  const values = Object.entries(params).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => ({ name, value: String(each) })),
  );
  const segments = path.split('/').map(percentDecode);
  const replaced = new Set<number>();
  // Searches from the end, because in `/users/users` the parameter is the second segment.
  for (const { name, value } of values.reverse().filter(({ value }) => value)) {
    let at = segments.findLastIndex((each, index) => each === value && !replaced.has(index));
    if (at < 0)
      at = segments.findLastIndex((each, index) => each.includes(value) && !replaced.has(index));
    if (at < 0) continue;
    segments[at] = (segments[at] as string).replace(value, () => `:${name}`);
    replaced.add(at);
  }
  return segments.join('/');
}

/**
 * Express stores the route on the request, but not the pattern at which its router is mounted.
 * `baseUrl` holds the actual path instead, and is reset on the way to an error handler. So
 * assignments to both `route` and `baseUrl` are watched.
 */
function watchExpress(request: ExpressRequest, metadata: RpcMetadata): void {
  let mounts: { path: string; pattern: string }[] | undefined;
  const onRoute = (route: { path?: unknown } | undefined): void => {
    if (!route?.path) return;
    const base = mounts?.at(-1)?.pattern ?? '';
    metadata.route = base && route.path === '/' ? base : base + String(route.path);
  };
  watch(request, 'baseUrl', (path: unknown) => {
    if (typeof path !== 'string') return;
    if (!mounts) watch(request, 'route', onRoute);
    mounts = mounts?.filter((mount) => path.startsWith(mount.path)) ?? [];
    const outer = mounts.at(-1) ?? { path: '', pattern: '' };
    if (outer.path === path) return;
    const pattern = outer.pattern + toPattern(path.slice(outer.path.length), request.params);
    mounts.push({ path, pattern });
  });
}

/** Has the route of this request written to `metadata` as soon as a framework matches it. */
export function trackRoute(request: IncomingMessage, metadata: RpcMetadata): void {
  routes.set(request, metadata);
}

/** Only Express sets `baseUrl`, so the requests of other servers are left as they are. */
function onFirstBaseUrl(this: ExpressRequest, value: string): void {
  const metadata = routes.get(this);
  if (metadata) watchExpress(this, metadata);
  else
    Object.defineProperty(this, 'baseUrl', {
      configurable: true,
      enumerable: true,
      writable: true,
    });
  this.baseUrl = value;
}

function onFastify(message: unknown): void {
  (message as { fastify: Fastify }).fastify.addHook('onRequest', (request, _reply, done) => {
    const metadata = routes.get(request.raw);
    if (metadata) metadata.route = request.routeOptions?.url;
    done();
  });
}

/** Watches for the routes that Express and Fastify match. Returns a function that stops this. */
export function watchFrameworks(): () => void {
  const { prototype } = IncomingMessage;
  Object.defineProperty(prototype, 'baseUrl', { configurable: true, set: onFirstBaseUrl });
  subscribe('fastify.initialization', onFastify);
  return () => {
    Reflect.deleteProperty(prototype, 'baseUrl');
    unsubscribe('fastify.initialization', onFastify);
  };
}
