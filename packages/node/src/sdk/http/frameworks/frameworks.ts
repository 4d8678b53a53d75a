// Learns from Express, Fastify and Nest which route a request matched, and which error it met.
import type { EventEmitter } from 'node:events';
import { guarded, type Undo } from '../patch.js';
import { findExpress, watchExpress } from './express.js';
import { watchFastify } from './fastify.js';
import { watchNest } from './nest.js';

export interface Frameworks {
  /** Looks for frameworks at a server's first request, when the application has loaded them. */
  findOn(server: EventEmitter): void;
  stop: Undo;
}

export function watchFrameworks(): Frameworks {
  const undos = [watchFastify(), watchExpress()];
  const servers = new WeakSet<object>();
  let undoNest: Undo | undefined;

  const find = guarded((server: EventEmitter): void => {
    servers.add(server);
    findExpress(server.listeners('request'));
    undoNest ??= watchNest();
  });

  return {
    findOn(server) {
      if (!servers.has(server)) find(server);
    },
    stop() {
      for (const undo of undos) undo();
      undoNest?.();
    },
  };
}
