// Writes the messages of OTLP's trace.proto and common.proto. The literals are their field numbers.
import type { Link, SpanContext } from '@opentelemetry/api';
import type { ReadableSpan, Scope } from '../../sdk-types.js';
import type { ProtobufWriter } from './protobuf-writer.js';

const HAS_IS_REMOTE = 0x100;
const IS_REMOTE = 0x200;

function writeValue(out: ProtobufWriter, field: number, value: unknown): void {
  const start = out.open(field);
  if (typeof value === 'string') out.text(1, value);
  else if (typeof value === 'boolean') out.integer(2, Number(value));
  else if (typeof value === 'number') {
    if (Number.isInteger(value) && value >= -(2 ** 63) && value < 2 ** 63) out.integer(3, value);
    else out.double(4, value);
  } else if (value instanceof Uint8Array) out.bytes(7, value);
  else if (Array.isArray(value)) {
    const list = out.open(5);
    for (const item of value) writeValue(out, 1, item);
    out.close(list);
  } else if (typeof value === 'object' && value !== null) {
    const map = out.open(6);
    writeAttributes(out, 1, value);
    out.close(map);
  }
  out.close(start);
}

export function writeAttributes(out: ProtobufWriter, field: number, attributes?: object): void {
  for (const key of Object.keys(attributes ?? {})) {
    const start = out.open(field);
    out.text(1, key);
    writeValue(out, 2, (attributes as Record<string, unknown>)[key]);
    out.close(start);
  }
}

/** Writes the first three fields, which are the same in a span and in a link. */
function writeIds(out: ProtobufWriter, { traceId, spanId, traceState }: SpanContext): void {
  out.id(1, traceId, 16);
  out.id(2, spanId, 8);
  const state = traceState?.serialize();
  if (state) out.text(3, state);
}

function flagsOf(traceFlags: number, isRemote: boolean | undefined): number {
  return (traceFlags & 0xff) | HAS_IS_REMOTE | (isRemote ? IS_REMOTE : 0);
}

function writeEvent(out: ProtobufWriter, event: ReadableSpan['events'][number]): void {
  const start = out.open(11);
  out.time(1, event.time);
  out.text(2, String(event.name));
  writeAttributes(out, 3, event.attributes);
  out.nonZero(4, event.droppedAttributesCount);
  out.close(start);
}

function writeLink(out: ProtobufWriter, link: Link): void {
  const start = out.open(13);
  writeIds(out, link.context);
  writeAttributes(out, 4, link.attributes);
  out.nonZero(5, link.droppedAttributesCount);
  out.fixed32(6, flagsOf(link.context.traceFlags, link.context.isRemote));
  out.close(start);
}

/** Writes a span as one entry of `ScopeSpans.spans`. */
export function writeSpan(out: ProtobufWriter, span: ReadableSpan): void {
  const { parentSpanContext: parent, status } = span;
  const ids = span.spanContext();
  const start = out.open(2);
  writeIds(out, ids);
  if (parent) out.id(4, parent.spanId, 8);
  out.text(5, String(span.name));
  out.integer(6, span.kind + 1);
  out.time(7, span.startTime);
  out.time(8, span.endTime);
  writeAttributes(out, 9, span.attributes);
  out.nonZero(10, span.droppedAttributesCount);
  for (const event of span.events) writeEvent(out, event);
  out.nonZero(12, span.droppedEventsCount);
  for (const link of span.links) writeLink(out, link);
  out.nonZero(14, span.droppedLinksCount);
  const statusStart = out.open(15);
  if (status.message) out.text(2, status.message);
  out.nonZero(3, status.code);
  out.close(statusStart);
  out.fixed32(16, flagsOf(ids.traceFlags, parent?.isRemote));
  out.close(start);
}

/** Writes the fields of `ScopeSpans` other than its spans. */
export function writeScope(out: ProtobufWriter, { name, version, schemaUrl }: Scope): void {
  const start = out.open(1);
  out.text(1, name);
  if (version) out.text(2, String(version));
  out.close(start);
  if (schemaUrl) out.text(3, schemaUrl);
}
