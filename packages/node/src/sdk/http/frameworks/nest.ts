// Nest handles errors itself, so Express and Fastify never see them. It has no hook that comes
// before every exception filter, so the method that chooses among those is patched.
import { requireFile, resolveInApp } from '../../app-packages.js';
import { handlingOf } from '../handling.js';
import { guarded, patch, type Undo } from '../patch.js';

interface ArgumentsHost {
  getArgByIndex(index: number): { raw?: object };
}

const onException = guarded((error: unknown, host: ArgumentsHost): void => {
  const request = host.getArgByIndex(0);
  // On Fastify, Nest passes Fastify's request, which holds Node's.
  (handlingOf(request) ?? handlingOf(request.raw ?? {}))?.setCause(error);
});

/** Returns `undefined` if the application does not use Nest. */
export function watchNest(): Undo | undefined {
  // Nest always loads reflect-metadata. Without that, an installed Nest is not the application's.
  if (!('getMetadata' in Reflect)) return undefined;
  const file = resolveInApp('@nestjs/core/exceptions/exceptions-handler.js');
  if (!file) return undefined;
  return patch(
    requireFile(file).ExceptionsHandler.prototype,
    'next',
    (original) =>
      function (this: unknown, ...args: [unknown, ArgumentsHost]): unknown {
        onException(...args);
        return original.apply(this, args);
      },
  );
}
