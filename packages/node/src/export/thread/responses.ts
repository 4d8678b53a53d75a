// Parses a collector's responses: OTLP's partial success, and the Status message of an error.
import type { SendResult } from './messages.js';

type Fields = (number | Buffer | undefined)[];

const MAX_FIELD = 15;

/**
 * Returns the last value of each field of a protobuf message, indexed by field number. The result
 * is empty if the input is not such a message.
 */
function fieldsOf(message: unknown): Fields {
  if (!Buffer.isBuffer(message)) return [];
  const fields: Fields = [];
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      byte = message[at++] ?? 0;
      value += (byte & 127) * scale;
    }
    return value;
  };
  while (at < message.length) {
    const tag = varint();
    const value = varint();
    const isNumber = tag % 8 === 0;
    if (tag >= (MAX_FIELD + 1) * 8 || !(isNumber || tag % 8 === 2)) return [];
    fields[tag >> 3] = isNumber ? value : message.subarray(at, at + value);
    if (!isNumber) at += value;
  }
  return at === message.length ? fields : [];
}

function jsonOf(body: Buffer): Record<string, unknown> {
  try {
    return Object(JSON.parse(body.toString()));
  } catch {
    return {};
  }
}

export function successResult(body: Buffer = Buffer.alloc(0)): SendResult {
  const json = Object(body[0] === 0x7b && jsonOf(body).partialSuccess);
  const [, rejected, message] = fieldsOf(fieldsOf(body)[1]);
  const count =
    Number(rejected ?? json.rejectedSpans ?? json.rejectedLogRecords ?? json.rejectedDataPoints) ||
    0;
  const reason = String(message ?? json.errorMessage ?? '');
  return { outcome: 'taken', rejected: count > 0 || reason ? { count, reason } : undefined };
}

/** Returns the error message in a response. A proxy's HTML page has none that is worth showing. */
export function errorMessageIn(body: Buffer): string {
  const text = String(fieldsOf(body)[2] ?? jsonOf(body).message ?? body).trim();
  return /^(<|\{\}$)/.test(text) ? '' : text;
}

/** Returns the delay, in milliseconds, of the RetryInfo in a gRPC Status. */
export function retryDelayIn(status: unknown): number | undefined {
  const [, type, info] = fieldsOf(fieldsOf(status)[3]);
  if (!String(type).endsWith('google.rpc.RetryInfo')) return undefined;
  const [, seconds = 0, nanos = 0] = fieldsOf(fieldsOf(info)[1]);
  return Number(seconds) * 1000 + Number(nanos) / 1e6;
}
