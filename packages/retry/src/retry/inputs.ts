// Finds the arguments that an attempt can use up. A second attempt would send an empty body.
import {
  isInspectable,
  isIterator,
  isSentForm,
  isUnread,
  streamOf,
  valuesOf,
} from '@callwrap/core/internal';

/** The most objects that are looked at, down to the properties of an argument's properties. */
const MAX_OBJECTS = 100;
const MAX_DEPTH = 2;

/** Where frameworks keep a request that they have parsed, and loggers that are streams. */
const USUAL_KEYS = ['req', 'request', 'raw', 'node', 'body', 'stream', 'file', 'log', 'logger'];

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
  const keys = USUAL_KEYS.filter((key) => Object.hasOwn(holder, key));
  return keys.map((key) => Object.getOwnPropertyDescriptor(holder, key)?.value);
}

function isUsed(value: object): boolean {
  const stream = streamOf(value);
  return stream ? !isUnread(stream) : isSentForm(value);
}

/**
 * The streams that were read before the call, such as a parsed request, and so are not its input.
 * Every call pays for this search, so it tries the usual keys only: listing an object's keys takes
 * time in proportion to their number, however few of them are wanted.
 */
export function streamsReadBefore(args: unknown[]): object[] | undefined {
  return args.some(isInspectable) ? objectsIn(args, usualProperties).filter(isUsed) : undefined;
}

/** Whether a failed attempt has read an input. An iterator does not tell, so it always counts. */
export function hasUsedInput(args: unknown[], readBefore: readonly object[] = []): boolean {
  return objectsIn(args, valuesOf).some(
    (value) => isIterator(value) || (isUsed(value) && !readBefore.includes(value)),
  );
}
