import type { Flushable, SpanProcessor } from '../../sdk-types.js';
import { firstErrorWarning } from '../../warn.js';

const THREW = 'A span processor threw, and the call went on';

/** Flushes the components concurrently, waits for all of them, and throws the first failure. */
export async function forceFlushAll(components: Flushable[]): Promise<void> {
  const results = await Promise.allSettled(components.map(async (each) => each.forceFlush()));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/**
 * Combines several processors into one. If one of them throws, the others still receive the span,
 * and there is one warning for that processor.
 */
export function fanOut(processors: SpanProcessor[]): SpanProcessor {
  const warnings = new Map(processors.map((each) => [each, firstErrorWarning(THREW)]));
  const onEnding: SpanProcessor['onEnding'] = (span) => {
    for (const processor of processors) {
      try {
        processor.onEnding?.(span);
      } catch (error) {
        warnings.get(processor)?.(error);
      }
    }
  };
  return {
    onStart(span, context) {
      for (const processor of processors) {
        try {
          processor.onStart(span, context);
        } catch (error) {
          warnings.get(processor)?.(error);
        }
      }
    },
    onEnding: processors.some((processor) => processor.onEnding) ? onEnding : undefined,
    onEnd(span) {
      for (const processor of processors) {
        try {
          processor.onEnd(span);
        } catch (error) {
          warnings.get(processor)?.(error);
        }
      }
    },
    forceFlush: () => forceFlushAll(processors),
    async shutdown() {
      await Promise.allSettled(processors.map(async (each) => each.shutdown()));
    },
  };
}
