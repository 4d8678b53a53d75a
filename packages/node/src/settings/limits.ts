import { readVariable } from '@callwrap/core/internal';

/** How much a span or a log record may hold. */
export interface Limits {
  attributes: number;
  valueLength: number;
  events: number;
  links: number;
  eventAttributes: number;
  linkAttributes: number;
}

/** Returns the value of the first `OTEL_<name>_LIMIT` variable that holds a number. */
function readLimit(...names: string[]): number | undefined {
  return names
    .map((name) => Number(readVariable(`OTEL_${name}_LIMIT`)))
    .find((limit) => limit >= 0);
}

export function readLimits(of: 'SPAN' | 'LOGRECORD'): Limits {
  const count = (...names: string[]): number => readLimit(...names) ?? 128;
  return {
    attributes: count(`${of}_ATTRIBUTE_COUNT`, 'ATTRIBUTE_COUNT'),
    valueLength: readLimit(`${of}_ATTRIBUTE_VALUE_LENGTH`, 'ATTRIBUTE_VALUE_LENGTH') || Infinity,
    events: count('SPAN_EVENT_COUNT'),
    links: count('SPAN_LINK_COUNT'),
    eventAttributes: count('EVENT_ATTRIBUTE_COUNT', 'SPAN_ATTRIBUTE_PER_EVENT_COUNT'),
    linkAttributes: count('LINK_ATTRIBUTE_COUNT', 'SPAN_ATTRIBUTE_PER_LINK_COUNT'),
  };
}
