// Finds the arguments that an attempt can use up. A second attempt would send an empty body.
import {
  isInspectable,
  isIterator,
  isSentForm,
  isSpent,
  read,
  streamOf,
  valuesOf,
} from '@callwrap/core/internal';

/** The most objects that are looked at, down to the properties of an argument's properties. */
const MAX_OBJECTS = 100;
const MAX_DEPTH = 2;

/** Where frameworks keep a request that they have parsed, and loggers that are streams. */
const USUAL_KEYS = 'ctx context req request raw node body stream file log logger'.split(' ');
const USUAL_ITEMS = 10;

/** What the arguments held before the first attempt. */
export interface Inputs {
  readonly found: readonly object[];
  /** The streams that had nothing left to give, such as a parsed request. They are no input. */
  readonly spent: readonly object[];
}

/** The objects among `args`, their properties, and the properties of those, nearest first. */
function objectsIn(args: unknown[], propertiesOf: (holder: object) => unknown[]): object[] {
  const found: object[] = [];
  const add = (values: unknown[]): void => {
    for (const value of values) {
      if (found.length < MAX_OBJECTS && isInspectable(value) && !ArrayBuffer.isView(value))
        found.push(value);
    }
  };
  add(args);
  for (let depth = 0, i = 0; depth < MAX_DEPTH; depth++) {
    for (const end = found.length; i < end; i++) {
      if (!streamOf(found[i])) add(propertiesOf(found[i] as object));
    }
  }
  return found;
}

function usualProperties(holder: object): unknown[] {
  if (Array.isArray(holder)) return valuesOf(holder, USUAL_ITEMS);
  const keys = USUAL_KEYS.filter((key) => Object.hasOwn(holder, key));
  return keys.map((key) => Object.getOwnPropertyDescriptor(holder, key)?.value);
}

/**
 * Every call pays for this search, so it tries the usual keys only: listing an object's keys takes
 * time in proportion to their number, however few of them are wanted.
 */
export function inputsOf(args: unknown[]): Inputs | undefined {
  if (!args.some(isInspectable)) return undefined;
  const found = objectsIn(args, usualProperties);
  const spent = found.filter((value) => {
    const stream = streamOf(value);
    return stream ? isSpent(stream) : isSentForm(value);
  });
  return { found, spent };
}

/** Whether a failed attempt has read an input. An iterator does not tell, so it always counts. */
export function hasUsedInput(args: unknown[], before: Inputs | undefined): boolean {
  return [...(before?.found ?? []), ...objectsIn(args, valuesOf)].some((value) => {
    if (before?.spent.includes(value)) return false;
    const stream = streamOf(value);
    if (!stream) return isSentForm(value) || isIterator(value);
    // A listener alone, which `hasBeenRead` would count, has taken nothing from the stream.
    return isSpent(stream) || read(stream, 'readableDidRead') === true;
  });
}
