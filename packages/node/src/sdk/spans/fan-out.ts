import type { Flushable, SpanProcessor } from '../../sdk-types.js';
import { firstErrorWarning } from '../../warn.js';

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
  const guarded = processors.map((processor) => ({
    processor,
    failed: firstErrorWarning('A span processor threw, and the call went on'),
  }));
  const onEnding: SpanProcessor['onEnding'] = (span) => {
    for (const { processor, failed } of guarded) {
      try {
        processor.onEnding?.(span);
      } catch (error) {
        failed(error);
      }
    }
  };
  return {
    onStart(span, context) {
      for (const { processor, failed } of guarded) {
        try {
          processor.onStart(span, context);
        } catch (error) {
          failed(error);
        }
      }
    },
    onEnding: processors.some((processor) => processor.onEnding) ? onEnding : undefined,
    onEnd(span) {
      for (const { processor, failed } of guarded) {
        try {
          processor.onEnd(span);
        } catch (error) {
          failed(error);
        }
      }
    },
    forceFlush: () => forceFlushAll(processors),
    async shutdown() {
      await Promise.allSettled(processors.map(async (each) => each.shutdown()));
    },
  };
}
