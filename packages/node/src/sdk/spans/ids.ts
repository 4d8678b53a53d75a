import { randomFillSync } from 'node:crypto';

/** Asking for randomness is slow, however little of it, so it is fetched in bulk. */
const pool = Buffer.alloc(16_384);
/** An id is a slice of a text and keeps all of it alive, so each text is short. */
const BYTES_PER_CHUNK = 512;
let poolUsed = pool.length;
let digits = '';
let digitsUsed = 0;

function randomHex(length: number): string {
  if (digitsUsed + length > digits.length) {
    if (poolUsed === pool.length) {
      randomFillSync(pool);
      poolUsed = 0;
    }
    digits = pool.toString('hex', poolUsed, poolUsed + BYTES_PER_CHUNK);
    poolUsed += BYTES_PER_CHUNK;
    digitsUsed = 0;
  }
  digitsUsed += length;
  return digits.slice(digitsUsed - length, digitsUsed);
}

export const newTraceId = (): string => randomHex(32);
export const newSpanId = (): string => randomHex(16);

/** One of the 32-bit words of an id. */
export function hexWord(id: string, index: number): number {
  let word = 0;
  for (let at = index * 8; at < index * 8 + 8; at++) {
    const code = id.charCodeAt(at);
    // No branch between digits and letters, which in random text cannot be predicted.
    word = (word << 4) | ((code + 9 * (code >> 6)) & 15);
  }
  return word;
}
