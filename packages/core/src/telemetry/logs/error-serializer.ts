// The application's serializer for errors expects an error. The real one would give it the payloads
// and the secrets, so it gets one that is made from the captured copy.
import { type Logger, stdSerializers } from 'pino';
import { CapturedError } from '../../capture/error-capture.js';
import { isError, isObject, readErrorField } from '../../contract/inspect.js';
import { warnOnce } from '../faults.js';
import { serializersOf } from './pino-settings.js';

type Serializer = (error: unknown) => unknown;

/** A real error does not list these, so a serializer that copies its properties must not find them. */
const UNLISTED = ['name', 'message', 'stack', 'cause', 'errors'];

function toStandIn(copy: unknown): unknown {
  if (!isObject(copy)) return copy;
  if (Array.isArray(copy)) return copy.map(toStandIn);
  const entries = Object.entries(copy).map(([key, value]) => [key, toStandIn(value)]);
  const original = CapturedError.originalOf(copy);
  if (!isError(original)) return Object.fromEntries(entries);
  const { type: _class, field_type: type, ...rest } = Object.fromEntries(entries);
  const standIn = Object.create(Object.getPrototypeOf(original));
  const name = readErrorField(original, 'name');
  const properties = { name, ...rest, ...(type !== undefined && { type }) };
  for (const [key, value] of Object.entries(properties)) {
    const isOurMark = key === 'omitted' && !Object.hasOwn(original, key);
    const enumerable = !UNLISTED.includes(key) && !isOurMark;
    Object.defineProperty(standIn, key, { value, enumerable, writable: true, configurable: true });
  }
  return standIn;
}

/** It compares names too, since the logger may come from another copy of pino. */
function isPinosOwn(serializer: Serializer): boolean {
  return serializer === stdSerializers.err || serializer.name === stdSerializers.err.name;
}

export function errorSerializerOf(logger: Logger, errorKey: string): Serializer {
  const serializers = serializersOf(logger);
  const serializer: Serializer | undefined = serializers[errorKey] ?? serializers.err;
  // pino's own would only copy the copy, and fold the causes into the message.
  if (!serializer || isPinosOwn(serializer)) return (copy) => copy;
  return (copy) => {
    try {
      return serializer(toStandIn(copy));
    } catch (error) {
      warnOnce(serializer, "The logger's serializer for errors", error);
      // The serializer may be there to hide the other properties, so they are left out.
      const { type, message, stack } = copy as CapturedError;
      return { type, message, stack };
    }
  };
}
