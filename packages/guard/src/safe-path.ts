// An issue's path mixes the schema's field names with the caller's data, such as the keys of a
// record or a Map. Standard Schema does not say which is which, so a key is shown only if the
// schema declares a field of that name.
import { types } from 'node:util';
import type { StandardSchema } from './standard-schema.js';

/** Where zod, valibot and JSON Schema list an object's fields. */
const FIELD_LISTS: ReadonlySet<string> = new Set(['shape', 'entries', 'properties']);
const MAX_OBJECTS = 20_000;
const MAX_SEGMENTS = 16;
const HIDDEN = '[*]';

interface Convertible {
  readonly jsonSchema?: { input(options: { target: string }): unknown };
}

const namesBySchema = new WeakMap<StandardSchema, ReadonlySet<string>>();

function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function fieldNamesOf(schema: StandardSchema): ReadonlySet<string> {
  const known = namesBySchema.get(schema);
  if (known) return known;
  const names = new Set<string>();
  const { jsonSchema } = schema['~standard'] as Convertible;
  const json = attempt(() => jsonSchema?.input({ target: 'draft-2020-12' }));
  // A Set's loop also visits what is added to it on the way.
  const holders = new Set<object>([schema, Object(json)]);
  for (const holder of holders) {
    for (const key of Object.keys(holder)) {
      const value = attempt(() => Reflect.get(holder, key));
      if (typeof value !== 'object' || value === null) continue;
      if (FIELD_LISTS.has(key)) for (const name of Object.keys(value)) names.add(name);
      if (holders.size < MAX_OBJECTS) holders.add(value);
    }
  }
  namesBySchema.set(schema, names);
  return names;
}

function childOf(holder: unknown, key: PropertyKey): unknown {
  if (typeof holder !== 'object' || holder === null || types.isProxy(holder)) return undefined;
  if (types.isMap(holder)) return Map.prototype.get.call(holder, key);
  const isKey = typeof key === 'string' || typeof key === 'number';
  return isKey ? Object.getOwnPropertyDescriptor(holder, key)?.value : undefined;
}

/** Returns a path into `value` as it may be logged, such as `.items[2].prices[*]`. */
export function safePath(
  path: readonly PropertyKey[],
  schema: StandardSchema,
  value: unknown,
): string {
  let text = '';
  let holder = value;
  for (const key of path.slice(0, MAX_SEGMENTS)) {
    if (typeof key === 'number' && Array.isArray(holder)) text += `[${key}]`;
    else if (typeof key !== 'string' || !fieldNamesOf(schema).has(key)) text += HIDDEN;
    else text += /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
    holder = childOf(holder, key);
  }
  return path.length > MAX_SEGMENTS ? `${text}…` : text;
}
