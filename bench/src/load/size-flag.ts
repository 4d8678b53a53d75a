import { parseArgs } from 'node:util';

/** The value of a benchmark's one flag, which sets its size. */
export function sizeFlag(name: string, fallback: number, min: number, max: number): number {
  const text = parseArgs({ options: { [name]: { type: 'string' } } }).values[name];
  return text === undefined ? fallback : parseSize(name, text, min, max);
}

/** For a benchmark that has several flags, and so calls `parseArgs` itself. */
export function parseSize(name: string, text: string, min: number, max: number): number {
  const size = Number(text);
  if (Number.isInteger(size) && size >= min && size <= max) return size;
  throw new RangeError(`--${name} must be a whole number from ${min} to ${max}, got "${text}"`);
}
