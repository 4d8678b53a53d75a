// Learns from Express, Fastify and Nest which route a request matched, and which error it met.
import type { EventEmitter } from 'node:events';
import { guarded, type Undo } from '../patch.js';
import { findExpress, watchExpress } from './express.js';
import { watchFastify } from './fastify.js';
import { findNest } from './nest.js';

export interface Frameworks {
  /** Looks for frameworks at a server's first request, when the application has loaded them. */
  findOn(server: EventEmitter): void;
  stop: Undo;
}

export function watchFrameworks(): Frameworks {
  const undos = [watchFastify(), watchExpress()];
  const servers = new WeakSet<object>();
  const nestUndos = new Map<string, Undo>();

  const find = guarded((server: EventEmitter): void => {
    servers.add(server);
    findExpress(server.listeners('request'));
    findNest(nestUndos);
  });

  return {
    findOn(server) {
      if (!servers.has(server)) find(server);
    },
    stop() {
      for (const undo of [...undos, ...nestUndos.values()]) undo();
    },
  };
}
