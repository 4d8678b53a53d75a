// Finds the arguments that an attempt can use up. A second attempt would send an empty body.
import { Readable } from 'node:stream';
import { types } from 'node:util';

/** The most values that are looked at, down to the properties of an argument's properties. */
const MAX_VALUES = 100;
const MAX_DEPTH = 2;

/** Whether an attempt has read from the input. */
export type UsedUp = () => boolean;

const NONE: readonly UsedUp[] = [];

/** Looks before the first attempt, since a request that a parser has read already is no input. */
export function oneShotInputs(args: readonly unknown[]): readonly UsedUp[] {
  if (!args.some(isInspectable)) return NONE;
  const found: UsedUp[] = [];
  let level = args.filter(isInspectable);
  let room = MAX_VALUES;
  for (let depth = 0; level.length > 0; depth++) {
    const below: object[] = [];
    for (const value of level) {
      const kind = kindOf(value);
      if (typeof kind === 'function') found.push(kind);
      if (kind !== 'holder' || depth === MAX_DEPTH) continue;
      const keys = keysOf(value, room);
      room -= keys.length;
      for (const key of keys) {
        // No getter is run.
        const inner: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
        if (isInspectable(inner)) below.push(inner);
      }
    }
    level = below;
  }
  return found;
}

function isInspectable(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return !types.isProxy(value) && !ArrayBuffer.isView(value);
}

function keysOf(value: object, most: number): (string | number)[] {
  if (!Array.isArray(value)) return Object.keys(value).slice(0, most);
  return Array.from({ length: Math.min(value.length, most) }, (_, index) => index);
}

function kindOf(value: object): UsedUp | 'holder' | 'spent' {
  try {
    if ('pipe' in value && 'on' in value) return nodeStream(value as unknown as Readable);
    if ('getReader' in value) return webStream(value as ReadableStream);
    if ('bodyUsed' in value && 'arrayBuffer' in value) {
      const { body } = value as Request;
      return body ? webStream(body) : 'spent';
    }
    // An iterator does not tell whether it has been stepped.
    const isIterable = Symbol.iterator in value || Symbol.asyncIterator in value;
    return isIterable && typeof Reflect.get(value, 'next') === 'function' ? () => true : 'holder';
  } catch {
    // A strict proxy among its prototypes.
    return 'spent';
  }
}

function nodeStream(stream: Readable): UsedUp | 'spent' {
  // The form-data package, whose kind of stream has no other state to show.
  if ('_released' in stream) return stream._released ? 'spent' : () => stream._released === true;
  const isOver = stream.readable !== true || stream.readableFlowing === true;
  if (isOver || 'remoteAddress' in stream) return 'spent';
  return () => stream.readableDidRead || stream.readableFlowing === true || stream.destroyed;
}

function webStream(stream: ReadableStream): UsedUp | 'spent' {
  const isUsed = (): boolean => stream.locked || Readable.isDisturbed(stream as never);
  return isUsed() ? 'spent' : isUsed;
}
