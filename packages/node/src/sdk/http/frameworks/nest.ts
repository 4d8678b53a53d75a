// Nest handles errors itself, so Express and Fastify never see them. It has no hook that comes
// before every exception filter, so the method that chooses among those is patched.
import { createRequire } from 'node:module';
import { requireFile, resolveInApp } from '../../app-packages.js';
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

/** Returns `undefined` if the application does not use Nest, though it may have it installed. */
export function watchNest(): Undo | undefined {
  // Nothing lists the ES modules that are loaded. But Nest always loads reflect-metadata and RxJS.
  if (!('getMetadata' in Reflect)) return undefined;
  const file = resolveInApp('@nestjs/core/exceptions/exceptions-handler.js');
  if (!file || !requireFile.cache[createRequire(file).resolve('rxjs')]) return undefined;
  return before(requireFile(file).ExceptionsHandler.prototype, 'next', onException);
}
