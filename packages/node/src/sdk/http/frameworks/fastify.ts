import type { IncomingMessage } from 'node:http';
import { reportOf } from '../emitters.js';
import { guarded, listen, type Undo } from '../patch.js';

interface FastifyRequest {
  raw: IncomingMessage;
  routeOptions?: { url?: string };
}

interface Fastify {
  addHook(name: string, hook: (request: FastifyRequest, ...rest: never[]) => void): void;
}

const onRoute = guarded((request: FastifyRequest): void => {
  const route = request.routeOptions?.url;
  if (route) reportOf(request.raw)?.setRoute(route);
});

const onError = guarded((request: FastifyRequest, error: unknown): void =>
  reportOf(request.raw)?.addError(error),
);

// Fastify shows these names in `printRoutes`, and other tracers name spans after them.
function callwrapOnRequest(request: FastifyRequest, _reply: unknown, done: () => void): void {
  onRoute(request);
  done();
}

function callwrapOnError(
  request: FastifyRequest,
  _reply: unknown,
  error: unknown,
  done: () => void,
): void {
  onError(request, error);
  done();
}

/** Adds two hooks to each Fastify instance that is made from now on. */
export function watchFastify(): Undo {
  return listen('fastify.initialization', ({ fastify }: { fastify: Fastify }) => {
    fastify.addHook('onRequest', callwrapOnRequest);
    fastify.addHook('onError', callwrapOnError);
  });
}
