import { types } from 'node:util';
import { type AnyFunction, type Call, describeValue } from '@callwrap/core';
import { ignoreRejection } from '@callwrap/core/internal';

/** What a `key` option returns. A number counts as its text, so `7` and `'7'` are one key. */
export type LimitKey = string | number | bigint;

/** A key as it is kept, or `undefined` for a limit that has no `key` option. */
export type Key = string | undefined;

const LONGEST_KEY = 64;

/** Loading node:crypto takes milliseconds that most applications need not pay at import. */
export function hexDigest(algorithm: 'sha1' | 'sha256', bytes: Buffer): string {
  return process.getBuiltinModule('node:crypto').createHash(algorithm).update(bytes).digest('hex');
}

/**
 * Text of bounded length. A digest is longer than any text that is kept whole, so the two cannot
 * collide. It is taken over UTF-16, since UTF-8 would make all lone surrogates alike.
 */
export function bounded(text: string): string {
  if (text.length <= LONGEST_KEY) return text;
  return `sha256-${hexDigest('sha256', Buffer.from(text, 'utf16le'))}`;
}

/** Runs a `key` option. What it throws is the call's failure. */
export function keyOf(decorator: string, select: AnyFunction, call: Call): string {
  const key: unknown = select.apply(call.self, call.args);
  if (typeof key === 'string') return bounded(key);
  if (typeof key === 'bigint' || Number.isFinite(key)) return bounded(String(key));
  throw new TypeError(
    `${decorator} on ${call.name}: option key must give a string, a finite number or a bigint, got ${describeKind(key)}`,
  );
}

/** Text may be a caller's secret, and the message is logged. */
export function describeKind(value: unknown): string {
  ignoreRejection(value);
  if (types.isPromise(value)) return 'a promise';
  const isText = typeof value === 'string' || typeof value === 'symbol';
  return isText ? `a ${typeof value}` : describeValue(value);
}
