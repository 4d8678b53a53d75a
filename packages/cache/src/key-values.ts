// The value types of common libraries: ids, decimals and dates.
import { types } from 'node:util';
import type { Unchecked } from '@callwrap/core';
import { dataOf, sorted } from './key-fields.js';

interface ValueType {
  /** The prototype's own members. So a subclass, which may have private fields, does not match. */
  readonly members: readonly PropertyKey[];
  /** Returns all that distinguishes two values, or `undefined` if this is not such a value. */
  readonly state: (value: Unchecked) => unknown[] | undefined;
  /** Fields to ignore, since `state` covers them and equal values differ in them. Default: none. */
  readonly internals?: RegExp;
}

function luxonLocale({ locale, numberingSystem, outputCalendar, loc }: Unchecked): unknown[] {
  return [locale, numberingSystem, outputCalendar, loc.weekSettings];
}

const VALUE_TYPES: Record<string, ValueType> = {
  bson: {
    members: ['_bsontype', 'toExtendedJSON'],
    state: (value) => [value._bsontype, value.toExtendedJSON()],
  },
  uuid: { members: ['toHexString', 'toBinary'], state: (id) => id._bsontype && [id.toHexString()] },
  // decimal.js, which is also Prisma's, bignumber.js and big.js: each has a sign and an exponent.
  decimal: {
    members: ['plus', 'times', 'toExponential'],
    state: (number) => ('s' in number && 'e' in number ? [number.toExponential()] : undefined),
  },
  dayjs: {
    members: ['$utils', 'startOf'],
    state: (day) => [day.valueOf(), day.utcOffset(), day.locale(), !!day.$u, day.$x?.$timezone],
    internals: /^\$/,
  },
  dayjsDuration: {
    members: ['parseFromMilliseconds', 'humanize'],
    state: (span) => [span.asMilliseconds()],
  },
  moment: {
    members: ['creationData', 'startOf'],
    state: (day) => [day.valueOf(), day.utcOffset(), day.locale(), day.isLocal(), day._z?.name],
    internals: /^_/,
  },
  luxonDateTime: {
    members: ['zoneName', 'toJSDate'],
    state: (time) => [time.toISO(), time.zone.type, time.zoneName, ...luxonLocale(time)],
    internals: /^(?:_zone|loc|c|o|weekData|localWeekData)$/,
  },
  luxonDuration: { members: ['shiftTo', 'mapUnits'], state: luxonLocale, internals: /^loc$/ },
  luxonInterval: { members: ['abutsStart', 'engulfs'], state: ({ start, end }) => [start, end] },
  temporal: {
    members: [Symbol.toStringTag, 'toJSON', 'add', 'toLocaleString'],
    state: (value) =>
      value[Symbol.toStringTag].startsWith('Temporal.')
        ? [value[Symbol.toStringTag], value.toJSON()]
        : undefined,
  },
};

const typeByPrototype = new WeakMap<object, [name: string, ValueType] | undefined>();

function typeOf(prototype: object): [name: string, ValueType] | undefined {
  if (types.isProxy(prototype)) return undefined;
  if (!typeByPrototype.has(prototype)) {
    const found = Object.entries(VALUE_TYPES).find(([, { members }]) =>
      members.every((member) => Object.hasOwn(prototype, member)),
    );
    typeByPrototype.set(prototype, found);
  }
  return typeByPrototype.get(prototype);
}

/** Returns a value of one of these types as plain data, and `undefined` for any other object. */
export function libraryValue(value: object, prototype: object): unknown[] | undefined {
  try {
    const found = typeOf(prototype);
    if (!found) return undefined;
    const [name, { state, internals }] = found;
    // The other fields count too, in case a program has added its own.
    const names = sorted(Reflect.ownKeys(value)).filter((key) => !internals?.test(String(key)));
    const fields = dataOf(value, names);
    const known = fields && state(value);
    return known && [name, known, names, fields];
  } catch {
    // The object inherits from the class, but was not constructed by it.
    return undefined;
  }
}
