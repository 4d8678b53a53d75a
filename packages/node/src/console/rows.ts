import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { pluralise } from '../pluralise.js';
import { toMs } from '../sdk/spans/timeline.js';
import type { ReadableSpan } from '../sdk-types.js';
import { printable } from './text.js';

/** One line of a waterfall: a span, a wait or an instant. Times are epoch milliseconds. */
export interface Row {
  kind: 'call' | 'other' | 'failed' | 'wait' | 'event';
  label: string;
  startMs: number;
  durationMs: number;
  /** Text that is drawn on a line of its own, below the row. */
  note?: string;
  /** The attempt's number. A backoff is numbered between its attempts: 1.5 follows attempt 1. */
  attempt?: number;
  children: Row[];
}

type SpanEvent = ReadableSpan['events'][number];

const MAX_EVENTS_PER_SPAN = 20;
const MAX_LINKS_PER_SPAN = 2;
const FLAGS = ['cancelled', 'deferred', 'unfinished'];

function eventRow({ name, time, attributes = {} }: SpanEvent): Row {
  const { 'callwrap.policy': _, delay_ms: delayMs, wait_ms: waitMs, ...fields } = attributes;
  const row = { label: printable(name), startMs: toMs(time), children: [] };
  // The event for a backoff is recorded at its start, and the event for a queue wait at its end.
  if (name === 'retry') {
    const durationMs = Number(delayMs) || 0;
    const attempt = Number(fields.attempt) + 0.5;
    return { ...row, kind: 'wait', label: 'retry backoff', durationMs, attempt };
  }
  if (typeof waitMs === 'number' && waitMs >= 0) {
    return { ...row, kind: 'wait', startMs: row.startMs - waitMs, durationMs: waitMs };
  }
  const details = Object.entries(fields).map(
    ([key, value]) => `${key}=${typeof value === 'number' ? Number(value.toFixed(2)) : value}`,
  );
  return { ...row, kind: 'event', durationMs: 0, note: printable(details.join(' ')) };
}

function failureOf({ status, attributes, events }: ReadableSpan): string {
  const exception = events.find(({ name }) => name === 'exception')?.attributes;
  const type = attributes['error.type'] ?? exception?.['exception.type'];
  const message = status.message || exception?.['exception.message'];
  // HTTP instrumentations use the status code as the error's type.
  const typeLabel = /^\d{3}$/.test(String(type)) ? `HTTP ${type}` : type;
  const parts = [type === '_OTHER' ? undefined : typeLabel, message].filter(Boolean);
  return printable(parts.join(': ') || 'failed');
}

function isQueueWait({ name, attributes }: ReadableSpan): boolean {
  return 'callwrap.policy' in attributes && String(name).endsWith(' wait');
}

/** A queue wait of a millisecond or more is recorded both as a span and as this event. */
function duplicatesWaitSpan({ name, attributes }: SpanEvent): boolean {
  return name === 'queued' && Number(attributes?.wait_ms) >= 1;
}

function linksOf({ links, droppedLinksCount }: ReadableSpan): string[] {
  const shown = links.slice(0, MAX_LINKS_PER_SPAN);
  const hidden = links.length - shown.length + droppedLinksCount;
  return [
    ...shown.map(({ context }) => `linked to trace ${printable(context.traceId)}`),
    ...(hidden > 0 ? [pluralise(hidden, 'more link')] : []),
  ];
}

function labelOf(span: ReadableSpan): string {
  const { name, kind, attributes } = span;
  if (isQueueWait(span)) return printable(`queued (${attributes['callwrap.policy']} wait)`);
  if (attributes['callwrap.attempt']) return printable(`attempt ${attributes['callwrap.attempt']}`);
  // HTTP instrumentations name a span by its method alone unless they know the route.
  const url = attributes['url.path'] ?? attributes['url.full'] ?? '';
  const path =
    name === attributes['http.request.method'] && String(url).replace(/^\w+:\/\/[^/]*/, '');
  return printable(`${kind === SpanKind.CLIENT ? '→ ' : ''}${name}${path ? ` ${path}` : ''}`);
}

function spanRow(span: ReadableSpan, nowMs: number, hasWaitSpans: boolean): Row {
  const failed = span.status.code === SpanStatusCode.ERROR;
  const flags = FLAGS.filter((flag) => span.attributes[`callwrap.${flag}`]);
  const events = span.events.filter(
    (event) => event.name !== 'exception' && !(hasWaitSpans && duplicatesWaitSpan(event)),
  );
  const hidden = events.length - MAX_EVENTS_PER_SPAN + span.droppedEventsCount;
  if (!span.ended) flags.push('still running');
  if (hidden > 0) flags.push(`${hidden} more events`);
  flags.push(...linksOf(span));
  const startMs = toMs(span.startTime);
  const kind = span.instrumentationScope.name === 'callwrap' ? 'call' : 'other';
  return {
    kind: failed ? 'failed' : isQueueWait(span) ? 'wait' : kind,
    label: labelOf(span),
    startMs,
    durationMs: span.ended ? toMs(span.duration) : Math.max(0, nowMs - startMs),
    note: (failed ? [failureOf(span), ...flags] : flags).join(' · '),
    attempt: Number(span.attributes['callwrap.attempt']) || undefined,
    children: events.slice(0, MAX_EVENTS_PER_SPAN).map(eventRow),
  };
}

/**
 * Moves each wait under the attempt during which it happened. All events are recorded on the call's
 * span, but when a queue is stacked below `retry`, it is an attempt that waits in it.
 */
function moveWaitsIntoAttempts(row: Row): void {
  const attempts = row.children.filter(({ attempt, kind }) => attempt && kind !== 'wait');
  row.children = row.children.filter((child) => {
    if (child.kind !== 'wait' || child.attempt) return true;
    const middleMs = child.startMs + child.durationMs / 2;
    const during = attempts.find(
      ({ startMs, durationMs }) => startMs <= middleMs && middleMs <= startMs + durationMs,
    );
    during?.children.push(child);
    return !during;
  });
}

/** Arranges spans into trees. The spans must be in the order in which they started. */
export function toRows(spans: ReadableSpan[], nowMs: number): Row[] {
  const rows = new Map<string, Row>();
  const roots: Row[] = [];
  const hasWaitSpans = spans.some(isQueueWait);
  for (const span of spans) {
    const row = spanRow(span, nowMs, hasWaitSpans);
    const parent = rows.get(span.parentSpanContext?.spanId ?? '');
    if (parent && row.attempt === 1) {
      // A first attempt may get its span only after it has failed. The spans of its work are then
      // its siblings, so they are moved under it.
      const belongsToAttempt = (sibling: Row): boolean =>
        !sibling.attempt &&
        sibling.kind !== 'wait' &&
        sibling.kind !== 'event' &&
        sibling.startMs >= row.startMs;
      row.children.push(...parent.children.filter(belongsToAttempt));
      parent.children = parent.children.filter((sibling) => !belongsToAttempt(sibling));
    }
    (parent?.children ?? roots).push(row);
    rows.set(span.spanContext().spanId, row);
  }
  for (const row of rows.values()) {
    moveWaitsIntoAttempts(row);
    row.children.sort((a, b) => a.startMs - b.startMs);
    // An error that propagates through its callers is shown once, where it was thrown. This loop
    // visits parents first, so each is compared with children that still have their notes.
    if (row.kind === 'failed' && row.children.some((child) => child.note === row.note))
      row.note = '';
  }
  return roots;
}
