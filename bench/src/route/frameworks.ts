// Each framework is imported on demand: after telemetry has started, and without the other one.
import type { Server } from 'node:http';
import { type Handler, ROUTE } from './orders.js';

async function fastify(handle: Handler): Promise<Server> {
  const { default: createApp } = await import('fastify');
  const app = createApp();
  app.get<{ Params: { id: string } }>(ROUTE, (request) => handle(request.params.id));
  await app.ready();
  return app.server;
}

async function express(handle: Handler): Promise<Server> {
  const { default: createApp } = await import('express');
  const { createServer } = await import('node:http');
  const app = createApp();
  app.get(ROUTE, async (request, response) => {
    response.json(await handle(request.params.id));
  });
  // As in Fastify. Node's 5 s could close a connection that waits for its next turn.
  return createServer({ keepAliveTimeout: 72_000 }, app);
}

export const FRAMEWORKS = new Map([
  ['fastify', fastify],
  ['express', express],
]);
