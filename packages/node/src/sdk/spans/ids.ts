import { randomFillSync } from 'node:crypto';
import { describeValue } from '@callwrap/core';
import { isValidSpanId, isValidTraceId } from '@opentelemetry/api';
import type { IdGenerator } from '../../sdk-types.js';
import { firstErrorWarning } from '../../warn.js';

/** A request for random bytes is slow even when it is small, so they are fetched in bulk. */
const pool = Buffer.alloc(16_384);
/** An id is a slice of a hex string and keeps that whole string alive, so the strings are short. */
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

export const RANDOM_IDS: IdGenerator = {
  generateTraceId: () => randomHex(32),
  generateSpanId: () => randomHex(16),
};

/** Uses the application's generator, and a random id whenever that throws or gives an invalid one. */
export function checkedIds(generator: IdGenerator): IdGenerator {
  const onFault = firstErrorWarning('idGenerator failed, so a random id was used');
  const checked = (method: keyof IdGenerator, isValid: (id: string) => boolean) => (): string => {
    try {
      const id = generator[method]();
      if (typeof id === 'string' && isValid(id)) return id.toLowerCase();
      onFault(`${method} returned ${describeValue(id)}, which is not a valid id`);
    } catch (error) {
      onFault(error);
    }
    return RANDOM_IDS[method]();
  };
  return {
    generateTraceId: checked('generateTraceId', isValidTraceId),
    generateSpanId: checked('generateSpanId', isValidSpanId),
  };
}

/** Parses the 32-bit word at `index` in a hexadecimal id. */
export function hexWord(id: string, index: number): number {
  let word = 0;
  for (let at = index * 8; at < index * 8 + 8; at++) {
    const code = id.charCodeAt(at);
    // Decodes digits and letters without a branch, which the CPU could not predict for random ids.
    word = (word << 4) | ((code + 9 * (code >> 6)) & 15);
  }
  return word;
}
