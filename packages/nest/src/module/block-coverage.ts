import { randomUUID } from 'node:crypto';
import { Script } from 'node:vm';

const BLOCKS = 200;

/** The comment makes the source new to V8, which may have cached it before coverage started. */
const compiledSize = (source: string): number =>
  new Script(`${source} // ${randomUUID()}`).createCachedData().length;

/**
 * Whether V8 is collecting block coverage, for any inspector session. No API tells. But an empty
 * block compiles to nothing without coverage, and to a counter of two bytes with it.
 */
export function isBlockCoverageOn(): boolean {
  return compiledSize('{}'.repeat(BLOCKS)) - compiledSize('') >= BLOCKS;
}
