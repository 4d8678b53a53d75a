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

function objectsIn(args: unknown[], propertiesOf: (holder: object) => unknown[]): object[] {
  const found: object[] = [];
  for (let depth = 0, level = args; level.length > 0; depth++) {
    const objects = level
      .filter(isInspectable)
      .filter((value) => !ArrayBuffer.isView(value))
      .slice(0, MAX_OBJECTS - found.length);
    found.push(...objects);
    level =
      depth < MAX_DEPTH ? objects.filter((value) => !streamOf(value)).flatMap(propertiesOf) : [];
  }
  return found;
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
  if (!args.some(isInspectable)) return undefined;
  const usualProperties = (holder: object): unknown[] =>
    USUAL_KEYS.map((key) => Object.getOwnPropertyDescriptor(holder, key)?.value);
  return objectsIn(args, usualProperties).filter(isUsed);
}

/** Whether a failed attempt has read an input. An iterator does not tell, so it always counts. */
export function hasUsedInput(args: unknown[], readBefore: readonly object[] = []): boolean {
  return objectsIn(args, valuesOf).some(
    (value) => isIterator(value) || (isUsed(value) && !readBefore.includes(value)),
  );
}
