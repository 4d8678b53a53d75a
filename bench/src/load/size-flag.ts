import { parseArgs } from 'node:util';

/** The value of a benchmark's one flag, which sets its size. */
export function sizeFlag(name: string, fallback: number, min: number, max: number): number {
  const text = parseArgs({ options: { [name]: { type: 'string' } } }).values[name];
  const size = text === undefined ? fallback : Number(text);
  if (Number.isInteger(size) && size >= min && size <= max) return size;
  throw new RangeError(`--${name} must be a whole number from ${min} to ${max}, got "${text}"`);
}
