import type { HrTime } from '@opentelemetry/api';
import { hexWord } from '../../sdk/spans/ids.js';

const VARINT = 0;
const FIXED64 = 1;
const DELIMITED = 2;
const FIXED32 = 5;
/** The most bytes that a tag and a number can take together. */
const MAX_FIELD_BYTES = 12;
/** Up to this length, a loop copies ASCII faster than a call to `Buffer.write` does. */
const MAX_SHORT_TEXT_LENGTH = 48;

/** Appends protobuf fields to a buffer that grows. */
export class ProtobufWriter {
  length = 0;
  #bytes = Buffer.allocUnsafeSlow(4096);
  #view = new DataView(this.#bytes.buffer);

  /** Returns a view of the bytes, which is valid until the next write. */
  written(): Buffer {
    return this.#bytes.subarray(0, this.length);
  }

  /** Writes an integer unless it is zero, which is protobuf's default for a missing field. */
  nonZero(field: number, value: number | undefined): void {
    if (value) this.integer(field, value);
  }

  integer(field: number, value: number): void {
    this.#tag(field, VARINT, 0);
    if (value >= 0 && value < 2 ** 31) {
      this.#varint(value);
      return;
    }
    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest > 127n; rest >>= 7n) this.#bytes[this.length++] = Number(rest & 127n) | 128;
    this.#bytes[this.length++] = Number(rest);
  }

  double(field: number, value: number): void {
    this.#tag(field, FIXED64, 0);
    this.#view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  fixed32(field: number, value: number): void {
    this.#tag(field, FIXED32, 0);
    this.#view.setUint32(this.length, value, true);
    this.length += 4;
  }

  /**
   * Writes epoch nanoseconds, which are too large for a double to hold exactly. Since 10⁹ is 5⁹ ×
   * 2⁹, and a double does hold seconds × 5⁹, the two 32-bit halves are computed from that.
   */
  time(field: number, time: HrTime): void {
    this.#tag(field, FIXED64, 0);
    const scaled = time[0] * 5 ** 9;
    const high = Math.floor(scaled / 2 ** 23);
    const low = (scaled - high * 2 ** 23) * 2 ** 9 + time[1];
    this.#view.setUint32(this.length, low, true);
    this.#view.setUint32(this.length + 4, high + Math.floor(low / 2 ** 32), true);
    this.length += 8;
  }

  /** Always writes `size` bytes: a collector refuses a whole request for one id of another size. */
  id(field: number, hex: string, size: number): void {
    this.#tag(field, DELIMITED, size);
    this.#bytes[this.length++] = size;
    for (let i = 0; i < size / 4; i++) this.#view.setInt32(this.length + i * 4, hexWord(hex, i));
    this.length += size;
  }

  text(field: number, text: string): void {
    this.#tag(field, DELIMITED, text.length * 3);
    const bytes = this.#bytes;
    if (text.length <= MAX_SHORT_TEXT_LENGTH) {
      let at = this.length;
      let seen = 0;
      bytes[at++] = text.length;
      for (let i = 0; i < text.length; i++) {
        const code = text.charCodeAt(i);
        seen |= code;
        bytes[at++] = code;
      }
      if (seen < 128) {
        this.length = at;
        return;
      }
    }
    this.#varint(Buffer.byteLength(text));
    this.length += bytes.write(text, this.length);
  }

  bytes(field: number, bytes: Uint8Array): void {
    this.head(field, bytes.length);
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Writes what comes before the `size` bytes of a field. */
  head(field: number, size: number): void {
    this.#tag(field, DELIMITED, 0);
    this.#varint(size);
  }

  /** Starts a nested message. Pass the returned offset to `close`. */
  open(field: number): number {
    this.#tag(field, DELIMITED, 0);
    return ++this.length;
  }

  /** `open` reserved one byte for the length. If that needs more, the message is shifted. */
  close(start: number): void {
    const size = this.length - start;
    if (size < 128) {
      this.#bytes[start - 1] = size;
      return;
    }
    const extra = Math.floor((31 - Math.clz32(size)) / 7);
    this.#reserve(extra);
    this.#bytes.copyWithin(start + extra, start, this.length);
    this.length = start - 1;
    this.#varint(size);
    this.length += size;
  }

  /** Writes a tag, and reserves room for a number and for `size` more bytes after it. */
  #tag(field: number, type: number, size: number): void {
    this.#reserve(MAX_FIELD_BYTES + size);
    this.#varint((field << 3) | type);
  }

  #varint(value: number): void {
    let rest = value;
    for (; rest > 127; rest >>>= 7) this.#bytes[this.length++] = rest | 128;
    this.#bytes[this.length++] = rest;
  }

  #reserve(size: number): void {
    if (this.length + size > this.#bytes.length) this.#grow(size);
  }

  #grow(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(this.#bytes.length * 2, this.length + size));
    bytes.set(this.written());
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}

export function encode(write: (out: ProtobufWriter) => void): Uint8Array {
  const out = new ProtobufWriter();
  write(out);
  return out.written();
}

const sizeOf = (parts: Uint8Array[]): number => parts.reduce((sum, { length }) => sum + length, 0);

/** Nests encoded fields in a message. Unlike `open` and `close`, this copies none of them. */
export function nested(field: number, parts: Uint8Array[]): Uint8Array[] {
  return [encode((out) => out.head(field, sizeOf(parts))), ...parts];
}

/** Unlike that of `Buffer.concat`, the result has a buffer of its own, which can be transferred. */
export function joined(parts: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const all = new Uint8Array(sizeOf(parts));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}
