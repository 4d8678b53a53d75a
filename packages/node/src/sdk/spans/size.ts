/** The approximate memory overhead of a span or log record, and of one value, without strings. */
export const ITEM_BYTES = 600;
const VALUE_BYTES = 32;

/** A span or a log record. */
export interface Item {
  name?: string;
  body?: unknown;
  attributes: object;
  events?: readonly { attributes?: object }[];
  links?: readonly { attributes?: object }[];
}

function bytesOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return VALUE_BYTES + value.length;
  let bytes = VALUE_BYTES;
  if (typeof value === 'object')
    for (const item of Object.values(value ?? {})) bytes += bytesOf(item);
  return bytes;
}

/** Estimates the bytes of an item, to limit the memory that unencoded items use. */
export function sizeOf({ name, body, attributes, events = [], links = [] }: Item): number {
  let bytes = ITEM_BYTES + bytesOf(name ?? body) + bytesOf(attributes);
  for (const event of events) bytes += ITEM_BYTES + bytesOf(event.attributes);
  for (const link of links) bytes += ITEM_BYTES + bytesOf(link.attributes);
  return bytes;
}
