import {
  defaultTextMapGetter,
  isSpanContextValid,
  type Link,
  ROOT_CONTEXT,
  type SpanContext,
  trace,
} from '@opentelemetry/api';
import type { Secrets } from '../../capture/secrets.js';
import { describeValue } from '../../contract/options.js';
import type { LinkSource } from '../../contract/types.js';
import { registered } from '../registry.js';
import { toAttributes } from './attributes.js';

/** The SDK's own default limit. */
const MAX_LINKS = 128;

/** A source with no valid span is left out, such as a message whose producer was not traced. */
export function toLinks(given: LinkSource | readonly LinkSource[], secrets: Secrets): Link[] {
  const sources: readonly LinkSource[] = Array.isArray(given) ? given : [given as LinkSource];
  return sources.slice(0, MAX_LINKS).flatMap((source) => {
    const { context, attributes } = toLink(source);
    if (!context || !isSpanContextValid(context)) return [];
    return [{ context, attributes: attributes && toAttributes(attributes, secrets) }];
  });
}

function toLink(source: LinkSource): Partial<Link> {
  if (source === undefined || source === null) return {};
  if (typeof source === 'string') return { context: extract({ traceparent: source }) };
  if (typeof source !== 'object') {
    throw new TypeError(
      `it must give links, span contexts, traceparents or headers, got ${describeValue(source)}`,
    );
  }
  if (isSpanContext(source)) return { context: source };
  return isSpanContext((source as Link).context) ? (source as Link) : { context: extract(source) };
}

function isSpanContext(value: unknown): value is SpanContext {
  return typeof (value as SpanContext | undefined)?.spanId === 'string';
}

const TRACEPARENT = /^00-(?<traceId>[\da-f]{32})-(?<spanId>[\da-f]{16})-(?<flags>[\da-f]{2})$/;

/** It asks the application's propagator first, and then looks for a W3C `traceparent`. */
function extract(headers: object): SpanContext | undefined {
  const context = registered().propagation?.extract(ROOT_CONTEXT, headers, defaultTextMapGetter);
  const extracted = context && trace.getSpanContext(context);
  // A Kafka header is a Buffer.
  const parts = TRACEPARENT.exec(String(Reflect.get(headers, 'traceparent')))?.groups;
  if (extracted || !parts) return extracted;
  const { traceId = '', spanId = '', flags = '' } = parts;
  return { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true };
}
