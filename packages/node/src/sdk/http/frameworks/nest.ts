// Nest handles errors itself, so Express and Fastify never see them. It has no hook that comes
// before every exception filter, so the method that chooses among those is patched.
import { createRequire } from 'node:module';
import { loadedFiles, requireFile, resolveInApp } from '../../app-packages.js';
import { reportOf } from '../emitters.js';
import { before, type Undo } from '../patch.js';

interface ArgumentsHost {
  getArgByIndex(index: number): { raw?: object };
}

function onException(_handler: unknown, error: unknown, host: ArgumentsHost): void {
  const request = host.getArgByIndex(0);
  // On Fastify, Nest passes Fastify's request, which holds Node's.
  (reportOf(request) ?? reportOf(request.raw ?? {}))?.addError(error);
}

/** The file of each copy of Nest that seems to be in use. Loading another would stall a request. */
function findHandlerFiles(): string[] {
  if (!('getMetadata' in Reflect)) return [];
  const loaded = loadedFiles(/\/@nestjs\/core\/exceptions\/exceptions-handler\.js$/);
  if (loaded.length > 0) return loaded;
  // Nest 12 is made of ES modules, but it always loads reflect-metadata and RxJS.
  return resolveInApp('@nestjs/core/exceptions/exceptions-handler.js').filter(
    (file) => requireFile.cache[createRequire(file).resolve('rxjs')],
  );
}

/** Patches each copy of Nest that `patched`, which is by file, does not have yet. */
export function findNest(patched: Map<string, Undo>): void {
  for (const file of findHandlerFiles()) {
    if (patched.has(file)) continue;
    patched.set(file, before(requireFile(file).ExceptionsHandler.prototype, 'next', onException));
  }
}
