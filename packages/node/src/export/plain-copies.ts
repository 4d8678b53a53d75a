// Structured cloning drops getters and methods, so the SDK's objects cross threads as plain data.
import type { SpanContext } from '@opentelemetry/api';
import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import type { LogRecord, ReadableSpan, Resource, Scope } from '../sdk-types.js';

type PackedIds = Omit<SpanContext, 'traceState'> & { traceState?: string };

function packIds({ traceId, spanId, traceFlags, isRemote, traceState }: SpanContext): PackedIds {
  return { traceId, spanId, traceFlags, isRemote, traceState: traceState?.serialize() };
}

function unpackIds(ids: PackedIds): object {
  const { traceState } = ids;
  return { ...ids, traceState: traceState ? { serialize: () => traceState } : undefined };
}

export function packSpan(span: ReadableSpan): object {
  return {
    name: span.name,
    kind: span.kind,
    ids: packIds(span.spanContext()),
    parentSpanContext: span.parentSpanContext && packIds(span.parentSpanContext),
    startTime: span.startTime,
    endTime: span.endTime,
    status: span.status,
    attributes: span.attributes,
    events: span.events,
    links: span.links.map((link) => ({ ...link, context: packIds(link.context) })),
    instrumentationScope: span.instrumentationScope,
    droppedAttributesCount: span.droppedAttributesCount,
    droppedEventsCount: span.droppedEventsCount,
    droppedLinksCount: span.droppedLinksCount,
  };
}

export function packLogRecord(record: LogRecord): object {
  return {
    hrTime: record.hrTime,
    hrTimeObserved: record.hrTimeObserved,
    spanContext: record.spanContext && packIds(record.spanContext),
    severityText: record.severityText,
    severityNumber: record.severityNumber,
    body: record.body,
    eventName: record.eventName,
    attributes: record.attributes,
    instrumentationScope: record.instrumentationScope,
    droppedAttributesCount: record.droppedAttributesCount,
  };
}

export function packMetrics({ resource, scopeMetrics }: ResourceMetrics): object {
  return { resource: { attributes: resource.attributes }, scopeMetrics };
}

interface Packed {
  instrumentationScope: Scope;
  ids?: PackedIds;
  links?: { context: PackedIds }[];
}

const MAX_SCOPES = 1000;

/**
 * Returns a function that restores a packed span or log record far enough to be encoded, and
 * attributes it to this thread's resource.
 */
export function unpackerFor(resource: Resource): (item: unknown) => unknown {
  // The encoders group items by the object identity of their scope, so equal scopes are interned.
  const scopes = new Map<string, Scope>();
  return (item) => {
    const { instrumentationScope: scope, ids, links, ...rest } = item as Packed;
    const key = `${scope.name}@${scope.version}:${scope.schemaUrl}`;
    if (!scopes.has(key) && scopes.size < MAX_SCOPES) scopes.set(key, scope);
    const common = { ...rest, resource, instrumentationScope: scopes.get(key) ?? scope };
    if (!ids) return common;
    const context = unpackIds(ids);
    return {
      ...common,
      links: links?.map((link) => ({ ...link, context: unpackIds(link.context) })),
      spanContext: () => context,
    };
  };
}
