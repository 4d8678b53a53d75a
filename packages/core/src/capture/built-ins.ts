import { types } from 'node:util';
import { findDescriptor, inherits } from '../contract/inspect.js';

function readSlot(prototype: object, key: string, value: object): unknown {
  return findDescriptor(prototype, key)?.get?.call(value);
}

/** The text that stands for a value that is not copied property by property. */
export function summarize(value: object, type: string | undefined): string | undefined {
  if (types.isDate(value)) {
    const time = Date.prototype.getTime.call(value);
    return Number.isNaN(time) ? '[Invalid Date]' : new Date(time).toISOString();
  }
  if (ArrayBuffer.isView(value)) {
    const prototype = types.isDataView(value) ? DataView.prototype : Uint8Array.prototype;
    return `[${type} of ${readSlot(prototype, 'byteLength', value)} bytes]`;
  }
  if (types.isRegExp(value)) return `/${readSlot(RegExp.prototype, 'source', value)}/`;
  if (types.isStringObject(value)) return String.prototype.valueOf.call(value);
  if (inherits(value, URL.prototype)) return String(readSlot(URL.prototype, 'href', value));
  if (inherits(value, URLSearchParams.prototype)) {
    return URLSearchParams.prototype.toString.call(value);
  }
  const opaque =
    types.isPromise(value) ||
    types.isAnyArrayBuffer(value) ||
    types.isBoxedPrimitive(value) ||
    types.isGeneratorObject(value) ||
    types.isWeakMap(value) ||
    types.isWeakSet(value);
  return opaque ? `[${type ?? 'Generator'}]` : undefined;
}

/** The entries of a Map or Headers. */
export function entriesOf(value: object, type?: string): Iterable<[unknown, unknown]> | undefined {
  if (types.isMap(value)) return Map.prototype.entries.call(value);
  // The name comes first, since touching the global loads all of fetch.
  if (type?.endsWith('Headers') && inherits(value, Headers.prototype)) {
    return Headers.prototype.entries.call(value);
  }
  return undefined;
}

export function sizeOf(value: object): number | undefined {
  if (types.isMap(value)) return readSlot(Map.prototype, 'size', value) as number;
  if (types.isSet(value)) return readSlot(Set.prototype, 'size', value) as number;
  return undefined;
}
